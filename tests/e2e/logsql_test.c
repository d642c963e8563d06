/* LogsQL and the routes of VictoriaLogs, called as its Grafana plugin and vlogscli call them. */
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define ROUTE(name) "/select/logsql/" name

/* 2026-01-01T00:00:00Z is 1767225600. They are not written in the order of their times. */
static const char records[] =
    "{\"_time\":\"2026-01-01T00:00:00Z\",\"id\":\"1\",\"app\":\"web\",\"level\":\"error\",\"_msg\":\"error: cannot "
    "open-file\",\"took\":\"15ms\",\"n\":\"5\"}\n"
    "{\"_time\":\"2026-01-01T00:02:10.5Z\",\"id\":\"2\",\"app\":\"web\",\"level\":\"info\",\"_msg\":\"Error errors "
    "my_error\",\"took\":\"2s\",\"n\":\"10\"}\n"
    "{\"_time\":\"2026-01-01T00:00:30Z\",\"id\":\"3\",\"app\":\"web api\",\"level\":\"info\",\"_msg\":\"éerror Straße "
    "a.b \\\"q\\\"\",\"size\":\"2KiB\",\"n\":\"1\"}\n"
    "{\"_time\":\"2026-02-01T00:00:00Z\",\"id\":\"4\",\"app\":\"Web\",\"User\":\"ann\",\"_msg\":\"done code=404\\nnext "
    "error\"}\n";

static struct rig *start(void) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}");
    write_file("records", records);
    cr_assert_eq(rig_fetch(rig, "/insert/jsonline", "--data-binary @records").status, 200);
    return rig;
}

static const char *ids(const struct rig *rig, const char *path, const char *query) {
    json_t *rows = rig_ask_rows(rig, path, query);
    const char *all = "";
    for (size_t i = 0; i < json_array_size(rows); i++)
        all = text("%s%s", all, at(rows, text("%zu/id", i)));
    return all;
}

Test(logsql, filters_follow_its_rules_of_case_and_words) {
    static const char *const cases[][2] = {
        { "*", "1234" },
        { "error", "14" },
        { "Error", "2" },
        { "i(ERROR)", "124" },
        { "err*", "124" },
        { "i(STRA*)", "3" },
        { "open", "1" },
        { "\"error: can\"", "" },
        { "\"error: can\"*", "1" },
        { "*rror*", "1234" },
        { "Stra", "" },
        { "'a.b \"q\"'", "3" },
        { "`\"q\"`", "3" },
        { "\"Stra\\u00dfe\"", "3" },
        { "\"404\\nnext\"", "4" },
        { "open-file", "1" },
        { "~\"^E.*r$\"", "2" },
        { "~\"404.next\"", "4" },
        { "_msg:!~\"(?i)^error\"", "34" },
        { "=\"Error errors my_error\"", "2" },
        { "app:web", "123" },
        { "app:=web", "12" },
        { "app:=\"web\"*", "123" },
        { "app:!=web", "34" },
        { "app:i(web)", "1234" },
        { "app:in(Web, \"web api\")", "34" },
        { "app:in(*)", "1234" },
        { "app:in()", "" },
        { "app:(api OR Web)", "34" },
        { "User:ann", "4" },
        { "user:ann", "" },
        { "User:*", "4" },
        { "User:\"\"", "123" },
        { "User:!=ann", "123" },
        { "User:~\".*\"", "1234" },
        { "User:in(\"\", x)", "123" },
        { "code:=404", "4" },
        { "level:error", "1" },
        { "n:>5", "2" },
        { "n:>=5", "12" },
        { "n:<5", "3" },
        { "n:range[1, 10)", "13" },
        { "n:range(1, inf)", "12" },
        { "took:>1s", "2" },
        { "size:>2000", "3" },
        { "n:>-1", "123" },
        { "NOT error", "23" },
        { "-error", "23" },
        { "!app:web", "4" },
        { "app:-web", "4" },
        { "error done OR Error", "24" },
        { "error AND (done or open)", "14" },
        { "error # Error\n open", "1" },
        { "seq(\"error\", \"open\")", "1" },
        { "seq(open, error)", "" },
        { "app:contains_common_case(\"Web\")", "1234" },
        { "app:contains_common_case(web, x)", "123" },
        { "contains_any(done, open)", "14" },
        { "contains_all(error, done)", "4" },
        { "{app=\"web\"}", "12" },
        { "_stream:{app=~\"w.b\", input!=\"x\"}", "12" },
        { "{app=\"Web\" or app=\"web api\"}", "34" },
        { "{app not_in (\"web\")}", "34" },
        { "{}", "1234" },
        { "_time:2026-01Z", "123" },
        { "_time:2026-01-01T00:00Z", "13" },
        { "_time:2026-01-01T01:02+01:00", "2" },
        { "_time:[2026-01-01T00:00:30Z, 2026-02Z)", "23" },
        { "_time:(2026-01-01T00:00:00Z, 2026-02Z]", "234" },
        { "_time:[1767225600, 1767225630000]", "13" },
        { "_time:>2026-01-01T00:00:30Z", "24" },
        { "_time:<=2026-01Z", "123" },
        { "_time:5m", "" },
        { "_time:>5m", "1234" },
        { "_time:2026-02Z offset 31d", "123" },
    };
    struct rig *rig = start();
    for (int is_sealed = 0; is_sealed < 2; is_sealed++, rig_command(rig, "seal"))
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            const char *found = ids(rig, ROUTE("query"), cases[i][0]);
            cr_expect_str_eq(found, cases[i][1], "%s found %s", cases[i][0], found);
        }
    rig_stop(rig);
}

Test(logsql, pipes_give_flat_rows_of_strings) {
    static const char *const cases[][2] = {
        { "* | stats count()", "{'count(*)':'4'}" },
        { "* | count(*) as total, count(n) some, count_empty(n), count_uniq(app)",
          "{'total':'4','some':'3','count_empty(n)':'1','count_uniq(app)':'3'}" },
        { "* | stats sum(n) s, avg(took) a, min(n) lo, max(n) hi, median(n) m, quantile(0.9, n) q",
          "{'s':'16','a':'1007500000','lo':'1','hi':'10','m':'5','q':'10'}" },
        { "n:* | stats by (level) count() if (n:>1) big | sort by (big desc, level) | limit 1",
          "{'level':'error','big':'1'}" },
        { "n:* | stats by (_time:1m) rate() r | filter r:>0.02 | math round(r * 60) as n | fields _time, n",
          "{'_time':'2026-01-01T00:00:00Z','n':'2'}" },
        { "n:* | stats by (n:10) count() c", "{'n':'0','c':'2'}{'n':'10','c':'1'}" },
        { "* | sort by (_time) desc offset 1 limit 2 | keep id", "{'id':'2'}{'id':'3'}" },
        { "* | last 1 by (n) | fields id, nothing", "{'id':'2'}" },
        { "* | offset 1 | head 1 | fields id, app | rename app as name | copy id as twin | delete id",
          "{'name':'web','twin':'2'}" },
        { "* | uniq by (level) | sort (level)", "{}{'level':'error'}{'level':'info'}" },
        { "* | top 1 by (app)", "{'app':'web','hits':'2'}" },
        { "* | app:Web | fields _msg, code", "{'_msg':'done code=404\\nnext error','code':'404'}" },
    };
    struct rig *rig = start();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("body", rig_ask(rig, ROUTE("query"), cases[i][0]).body);
        const char *found = must("tr -d '\\n' < body | tr '\"' \"'\"");
        cr_expect_str_eq(found, cases[i][1], "%s gave %s", cases[i][0], found);
    }
    json_t *row = json_array_get(rig_ask_rows(rig, ROUTE("query"), "id:2"), 0);
    cr_assert_str_eq(at(row, "_time"), "2026-01-01T00:02:10.5Z");
    cr_assert_str_eq(at(row, "_stream"), "{app=\"web\",input=\"push\"}");
    cr_assert_str_eq(ids(rig, ROUTE("query"), text("_stream_id:%s", at(row, "_stream_id"))), "12");
    cr_assert_str_eq(ids(rig, ROUTE("query"), at(row, "_stream")), "12");
    rig_stop(rig);
}

Test(logsql, what_is_not_supported_is_refused_by_name) {
    static const char *const cases[][2] = {
        { "* | unpack_json", "unpack_json" },
        { "* | extract \"<a>\"", "extract" },
        { "* | nonsense", "nonsense" },
        { "* | stats uniq_values(a)", "uniq_values" },
        { "* | stats sum(a, b)", "several fields" },
        { "* | stats by (_time:month) count()", "month" },
        { "* | sort by (a) rank", "rank" },
        { "* | fields a*", "*" },
        { "* | math ln(n) x", "ln" },
        { "ip:ipv4_range(\"10.0.0.0/8\")", "ipv4_range" },
        { "a:in(* | fields a)", "subqueries" },
        { "_time:day_range[08:00, 18:00)", "day_range" },
        { "a:>text", "number" },
        { "a*:b", "*" },
        { "options(concurrency=1) *", "options" },
        { "", "expected a filter" },
        { "\"open", "never closed" },
        { "~\"(\"", "parenthesis" },
        { "a OR", "expected a filter" },
    };
    struct rig *rig = start();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct api_reply reply = rig_ask(rig, ROUTE("query"), cases[i][0]);
        cr_assert_eq(reply.status, 400, "%s", cases[i][0]);
        assert_contains(text_of(span_until(span_of(reply.body), '\n')), cases[i][1]);
    }
    cr_assert_eq(rig_ask(rig, ROUTE("facets"), "*").status, 400);
    cr_assert_eq(rig_ask(rig, ROUTE("tail"), "* | uniq by (a)").status, 400);
    cr_assert_eq(rig_ask(rig, ROUTE("field_values"), "*").status, 400);
    struct api_reply reply = rig_ask(rig, ROUTE("stats_query"), "*");
    cr_assert_eq(reply.status, 422);
    cr_assert_str_eq(at(parse_json(reply.body), "errorType"), "422");
    cr_assert_eq(rig_ask(rig, ROUTE("stats_query"), "* | stats by (app) count() c | fields c").status, 422);
    cr_assert_eq(rig_ask(rig, ROUTE("stats_query_range"), "* | count() | limit 1").status, 422);
    rig_stop(rig);
}

Test(logsql, arguments_bound_and_limit_a_query) {
    struct rig *rig = start();
    cr_assert_str_eq(ids(rig, ROUTE("query?limit=3"), "*"), "324");
    cr_assert_str_eq(ids(rig, ROUTE("query?limit=1000"), "* | sort by (_time) desc limit 2"), "42");
    cr_assert_str_eq(ids(rig, ROUTE("query?start=1767225600&end=1767225630"), "*"), "13");
    cr_assert_str_eq(ids(rig, ROUTE("query?end=2026-01-01T00:03:00Z"), "_time:3m"), "23");
    cr_assert_str_eq(ids(rig, ROUTE("query?extra_filters=level:info&extra_filters=%7B%22app%22:[%22web%22,%22x%22]%7D"),
                         "n:1 OR n:10"),
                     "2");
    assert_contains(rig_fetch(rig, ROUTE("query?query=Error"), "-X POST -H 'AccountID: 0'").body, "\"id\":\"2\"");
    rig_stop(rig);
}

static void assert_answer(const struct rig *rig, const char *path, const char *query, const char *expected) {
    write_file("body", rig_ask(rig, path, query).body);
    parse_json(read_file("body").data);
    assert_same_text(must("tr -d '\\n' < body | tr '\"' \"'\""), expected);
}

Test(logsql, series_and_values_have_the_shapes_that_grafana_reads) {
    struct rig *rig = start();
    assert_answer(rig, ROUTE("hits?step=1m0s&field=level&offset=0s&end=1767229200"), "* | limit 1",
                  "{'hits':[{'fields':{'level':'info'},'timestamps':['2026-01-01T00:00:00Z','2026-01-01T00:02:00Z'],"
                  "'values':[1,1],'total':2},"
                  "{'fields':{'level':'error'},'timestamps':['2026-01-01T00:00:00Z'],'values':[1],'total':1}]}");
    assert_answer(rig, ROUTE("hits?field=id&fields_limit=1"), "n:*",
                  "{'hits':[{'fields':{'id':'1'},'timestamps':['2026-01-01T00:00:00Z'],'values':[1],'total':1},"
                  "{'fields':{},'timestamps':['2026-01-01T00:00:00Z'],'values':[2],'total':2}]}");
    assert_answer(rig, ROUTE("hits"), "nothing", "{'hits':[]}");
    assert_answer(rig, ROUTE("field_values?field=level"), "*",
                  "{'values':[{'value':'info','hits':2},{'value':'error','hits':1}]}");
    assert_answer(rig, ROUTE("field_values?field=app&limit=1"), "*", "{'values':[{'value':'web','hits':2}]}");
    assert_answer(rig, ROUTE("field_names?filter=_t"), "*", "{'values':[{'value':'_time','hits':4}]}");
    assert_answer(rig, ROUTE("stream_field_names"), "*",
                  "{'values':[{'value':'app','hits':4},{'value':'input','hits':4}]}");
    assert_answer(rig, ROUTE("stats_query?time=1767225660"), "_time:2m | stats by (level) count()",
                  "{'status':'success','data':{'resultType':'vector','result':["
                  "{'metric':{'__name__':'count(*)','level':'error'},'value':[1767225660,'1']},"
                  "{'metric':{'__name__':'count(*)','level':'info'},'value':[1767225660,'1']}]}}");
    assert_answer(rig, ROUTE("stats_query_range?step=2m"), "n:* | stats count() c, sum(n) s",
                  "{'status':'success','data':{'resultType':'matrix','result':["
                  "{'metric':{'__name__':'c'},'values':[[1767225600,'2'],[1767225720,'1']]},"
                  "{'metric':{'__name__':'s'},'values':[[1767225600,'6'],[1767225720,'10']]}]}}");
    rig_stop(rig);
}

Test(logsql, a_tail_starts_a_little_back_and_shows_all_that_arrives) {
    struct rig *rig = start();
    rig_fetch(rig, "/insert/jsonline", "-d '{\"_msg\":\"error just now\"}'");
    int fd = tcp_connect(rig_port(rig, "api:"));
    const char *form = "query=error&start_offset=1h";
    send_text(fd, text("%s%s",
                       http_head(ROUTE("tail"), "Content-Type: application/x-www-form-urlencoded\r\n", strlen(form)),
                       form));
    const char *first = receive_until(fd, "just now", 1).data;
    assert_contains(first, "application/x-ndjson");
    cr_assert_null(strstr(first, "open-file"));
    rig_fetch(rig, "/insert/jsonline", "-d '{\"_msg\":\"error that came late\",\"_time\":\"2026-01-01T00:00:00Z\"}'");
    assert_contains(receive_until(fd, "came late", 1).data, "came late");
    rig_stop(rig);
}
