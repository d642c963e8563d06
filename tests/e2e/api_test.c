/* The native routes, their limits, and who may use them. */
#include "agent/api/api.h"

#include <signal.h>
#include <unistd.h>

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

static struct rig *start(const char *settings, const char *lines) {
    struct rig *rig = rig_start(text("api: {listen: " ANY_PORT ", %s}", settings));
    write_file("app.log", lines);
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    return rig;
}

/* More than the sockets between a client and the agent hold. */
static const char *long_lines(void) {
    return repeated(text("%s\n", repeated("word ", 400)), 12000);
}

static int open_request(const struct rig *rig, const char *target) {
    int fd = tcp_connect(rig_port(rig, "api:"));
    send_text(fd, text("GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", target));
    assert_contains(receive_until(fd, "\r\n\r\n", 1).data, " 200 OK");
    return fd;
}

static long query_threads(const struct rig *rig) {
    return (long)count_of(shell("cat /proc/%d/task/*/comm", rig->pid).out, "query\n");
}

Test(api, answers_as_the_command_does) {
    struct rig *rig = start("", "2026-01-01T10:00:00Z level=info n=1\n2026-01-01T09:00:00Z level=error n=2 é boom\n"
                                "2026-01-01T11:00:00Z level=error n=3\n");
    static const char *const forms[] = { "json", "csv", "text", "raw" };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        cr_assert_str_eq(rig_ask(rig, text("/api/v1/query?format=%s", forms[i]), "level=error").body,
                         rig_query(rig, forms[i], "level=error"));
    cr_assert_str_eq(rig_ask(rig, "/api/v1/query", "| stats count").body, "{\"count\":3}\n");
    cr_assert_str_eq(rig_ask(rig, "/api/v1/query?from=2026-01-01T09:00:01Z&to=2026-01-01T11:00Z", "| fields n").body,
                     "{\"n\":\"1\"}\n");
    json_t *newest = rig_ask_rows(rig, "/api/v1/query?newest=true&limit=2", "*");
    cr_assert_eq(json_array_size(newest), 2);
    assert_contains(at(newest, "0/message"), "n=3");
    const char *ref =
        at(rig_ask_rows(rig, text("/api/v1/query?newest=true&after=%s", at(newest, "1/ref")), "*"), "0/ref");
    assert_contains(rig_ask(rig, text("/api/v1/record?ref=%s", ref), "").body, "{\"field\":\"n\",\"value\":\"2\"}");
    cr_assert_eq(json_array_size(rig_ask_rows(rig, text("/api/v1/context?ref=%s&before=0", ref), "")), 2);
    cr_assert_str_eq(at(rig_ask_rows(rig, "/api/v1/query?shape=true", "boom"), "1/marks"), "[[39,43]]");
    cr_assert_str_eq(rig_ask(rig, "/api/v1/fields?name=level", "n>1 | head 1").body,
                     "{\"level\":\"error\",\"count\":2}\n");
    json_t *histogram = rig_ask_rows(rig, "/api/v1/histogram?buckets=10", "*");
    cr_assert_str_eq(at(histogram, "0/step_ms"), "1800000");
    cr_assert_str_eq(at(histogram, "0/levels/error"), "[1,0,0,0,1]");
    cr_assert_str_eq(at(rig_ask_rows(rig, "/api/v1/status", ""), "0/stores/main/records"), "3");
    rig_stop(rig);
}

Test(api, names_what_is_wrong) {
    static const char *const cases[][3] = {
        { "/api/v1/query", "(a", "never closed" },     { "/api/v1/query", "store=nope", "no store" },
        { "/api/v1/query?limit=x", "*", "limit" },     { "/api/v1/query?from=soon", "*", "from" },
        { "/api/v1/query?format=xml", "*", "format" }, { "/api/v1/query?timeout=soon", "*", "timeout" },
        { "/api/v1/tail", "| stats count", "no end" }, { "/api/v1/context", "", "ref" },
    };
    struct rig *rig = start("", "a\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct api_reply reply = rig_ask(rig, cases[i][0], cases[i][1]);
        cr_assert_eq(reply.status, 400, "%s", cases[i][0]);
        assert_contains(at(parse_json(reply.body), "error"), cases[i][2]);
    }
    cr_assert_eq(rig_fetch(rig, "/api/v1/seal", "").status, 405);
    cr_assert_eq(rig_fetch(rig, "/api/v1/query", "-X DELETE").status, 405);
    cr_assert_eq(rig_fetch(rig, "/nothing", "").status, 404);
    rig_stop(rig);
}

Test(api, seals_and_searches_memory_stores) {
    struct rig *rig =
        rig_start("api: {listen: " ANY_PORT "}\nstores: {disk: {filter: a}, hot: {type: memory, filter: b}}");
    cr_assert_eq(rig_fetch(rig, "/insert/jsonline", "-d '{\"_msg\":\"a\"}\n{\"_msg\":\"b\"}'").status, 200);
    cr_assert_eq(rig_counter(rig, "stores/disk/active_chunks"), 1);
    cr_assert_eq(rig_fetch(rig, "/api/v1/seal", "-X POST").status, 200);
    cr_assert_eq(rig_counter(rig, "stores/disk/active_chunks"), 0);
    cr_assert_str_eq(rig_ask(rig, "/api/v1/query?format=raw", "*").body, "a\nb\n");
    rig_stop(rig);
}

Test(api, streams_a_large_answer_whole_and_keeps_the_connection) {
    const char *lines = numbered("a line that takes some room, number ", 1, 100000);
    struct rig *rig = start("", lines);
    const char *url = text("'http://127.0.0.1:%d/api/v1/query?format=raw'", rig_port(rig, "api:"));
    cr_assert_str_eq(must("curl -sf -w '%%{num_connects}' -o one %s -o two %s && curl -sf -0 -o old %s", url, url, url),
                     "10");
    assert_same_text(read_file("one").data, lines);
    must("cmp one two && cmp one old");
    rig_stop(rig);
}

Test(api, says_when_an_answer_is_not_exact) {
    struct rig *rig = start("query_memory: 64KiB", numbered("id=", 1, 20000));
    assert_contains(rig_ask(rig, "/api/v1/query", "| stats dcount(id)").body,
                    "{\"@notice\":\"dcount(id) is approximate");
    assert_contains(rig_ask(rig, "/api/v1/query", "| sort -id").body, "{\"@notice\":\"sorting reached");
    struct api_reply csv = rig_ask(rig, "/api/v1/query?format=csv", "| stats dcount(id)"),
                     logsql = rig_ask(rig, "/select/logsql/query", "* | stats count_uniq(id)");
    cr_assert(csv.status == 400 && logsql.status == 400);
    assert_contains(logsql.body, "would not be exact");
    assert_contains(rig_ask(rig, "/select/logsql/field_values?field=id&limit=1", "*").body, "\"hits\":0}]}");
    rig_stop(rig);
}

Test(api, tells_of_damage_however_long_the_answer) {
    struct rig *rig = start("", numbered("a line that takes some room, number ", 1, 100000));
    must("printf damage | dd bs=1 seek=300 conv=notrunc of=$(ls -d data/stores/main/* | head -n 1)");
    assert_contains(rig_ask(rig, "/api/v1/query", "| count").body, "damaged");
    assert_contains(rig_fetch(rig, "/select/logsql/query", "-i -d 'query=* | count()'").body, "Logyard-Notice: ");
    assert_contains(rig_ask(rig, "/select/logsql/query", "*").body, "logyard: the results are incomplete");
    cr_assert_eq(shell("curl -so /dev/null 'http://127.0.0.1:%d/api/v1/query?format=csv'", rig_port(rig, "api:")).code,
                 18);
    rig_stop(rig);
}

Test(api, a_client_that_has_closed_its_side_is_answered_and_one_that_has_gone_is_not_waited_for) {
    struct rig *rig = start("max_queries: 1, query_timeout: 10m", long_lines());
    int stalled = open_request(rig, "/api/v1/query"), port = rig_port(rig, "api:"), patient = tcp_connect(port);
    send_text(patient, "GET /api/v1/query?q=|count HTTP/1.0\r\n\r\n");
    shutdown(patient, SHUT_WR);
    for (int i = 0; i < 10; i++) {
        tcp_send(port, http_head("/api/v1/query", "", 0));
        AWAIT(strstr(rig_ask(rig, "/api/v1/query?timeout=1ms", "*").body, "out of time"),
              "those that left fill the queue");
    }
    close(stalled);
    assert_contains(receive_until(patient, "}", 1).data, "HTTP/1.1 200 OK\r\n");
    rig_stop(rig);
}

Test(api, a_stalled_query_holds_up_only_other_queries_and_ends_when_its_client_leaves) {
    struct rig *rig = start("max_queries: 1, query_timeout: 10m", long_lines());
    int stalled = open_request(rig, "/api/v1/query"), waiting[8];
    struct api_reply late = rig_ask(rig, "/api/v1/query?timeout=50ms", "limit=1");
    cr_assert_eq(late.status, 503);
    assert_contains(late.body, "ran out of time");
    for (size_t i = 0; i < COUNT_OF(waiting); i++)
        send_text(waiting[i] = tcp_connect(rig_port(rig, "api:")), http_head("/api/v1/query?q=|stats+count", "", 0));
    AWAIT(strstr(rig_ask(rig, "/api/v1/query?timeout=1ms", "*").body, "too many requests"), "the queue has no bound");
    cr_assert_eq(rig_fetch(rig, "/insert/jsonline", "-d '{\"_msg\":\"new\"}'").status, 200);
    cr_assert_eq(rig_fetch(rig, "/api/v1/status", "").status, 200);
    close(stalled);
    /* One of them may have met the probe in the queue. */
    size_t answered = 0;
    for (size_t i = 0; i < COUNT_OF(waiting); i++)
        answered += span_equal(http_receive(waiting[i]).body, SPAN("{\"count\":12001}\n"));
    cr_assert_geq(answered, COUNT_OF(waiting) - 1);
    AWAIT(!query_threads(rig), "a query goes on without its client");
    rig_stop(rig);
}

Test(api, a_query_that_runs_out_of_time_is_cut_visibly) {
    struct rig *rig = start("query_timeout: 5s", long_lines());
    struct outcome cut =
        shell("(curl -sS 'http://127.0.0.1:%d/api/v1/query'; echo $? > code) | "
              "(head -c 1; while grep -qx query /proc/%d/task/*/comm; do sleep 0.1; done; cat) | wc -l",
              rig_port(rig, "api:"), rig->pid);
    cr_assert_str_eq(read_file("code").data, "18\n", "%s", cut.err);
    cr_assert_lt(strtol(cut.out, NULL, 10), 12000);
    rig_stop(rig);
}

Test(api, a_tail_gives_its_backlog_and_then_what_arrives) {
    struct rig *rig = start("max_tails: 2", "hit 1\nhit 2\nhit 3\n");
    int recent = open_request(rig, "/api/v1/tail?q=hit&backlog=2"), fresh = open_request(rig, "/api/v1/tail?q=hit");
    cr_assert_eq(rig_fetch(rig, "/api/v1/tail", "").status, 503);
    must("printf 'miss\\nhit 4\\n' | logyard import --data data -");
    const char *all = receive_until(recent, "hit 4", 1).data;
    cr_assert(!strstr(all, "hit 1") && strstr(all, "hit 2") && strstr(all, "hit 3") && !strstr(all, "miss"), "%s", all);
    cr_assert_eq(count_of(receive_until(fresh, "hit 4", 1).data, "\"ref\""), 1);
    close(fresh);
    AWAIT(query_threads(rig) == 1, "a tail goes on without its client");
    rig_stop(rig);
    assert_contains(receive_until(recent, "never", 1).data,
                    "{\"@error\":\"the agent is stopping or reloading; try again\"}");
}

Test(api, a_slow_tail_is_told_what_it_missed_and_holds_nobody_up) {
    struct rig *rig = start("", "");
    const char *url = text("http://127.0.0.1:%d/api/v1/tail", rig_port(rig, "api:"));
    pid_t slow = spawn("exec curl -sN -D slow.head -o slow %s", url);
    AWAIT(read_file("slow.head").size, "the tail does not start");
    kill(slow, SIGSTOP);
    int other = open_request(rig, "/api/v1/tail?q=last");
    write_file("app.log", text("%slast\n", long_lines()));
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    assert_contains(receive_until(other, "\"last\"", 1).data, "\"last\"");
    AWAIT(rig_counter(rig, "api/tail_missed"), "the tail waits for ever");
    kill(slow, SIGCONT);
    const char *count =
        "awk -F '[:}]' '/^.\"@missed/ { n += $2; told = 1 } /^.\"ref.*}$/ { n++ } END { print n, told }' slow";
    AWAIT(!strcmp(must("%s", count), "12001 1\n"), "shown and missed do not add up: %s", must("%s", count));
    rig_stop(rig);
}

Test(api, a_read_token_cannot_write) {
    static const struct {
        const char *path, *options;
        int without, reading, writing;
    } cases[] = {
        { "/health", "", 200, 200, 200 },
        { "/", "", 200, 200, 200 },
        { "/api/v1/query", "", 401, 200, 200 },
        { "/api/v1/status", "", 401, 200, 200 },
        { "/select/logsql/query", "-d 'query=*'", 401, 200, 200 },
        { "/api/v1/seal", "-X POST", 401, 403, 200 },
        { "/insert/jsonline", "-d '{\"_msg\":\"pushed\"}'", 401, 403, 200 },
        { "/insert/jsonline", "-X GET -d '{\"_msg\":\"pushed\"}'", 401, 405, 405 },
    };
    struct rig *rig = start("token: write, read_token: read", "a\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *const tokens[] = { "rea", "read", "write" };
        const int expected[] = { cases[i].without, cases[i].reading, cases[i].writing };
        cr_assert_eq(rig_fetch(rig, cases[i].path, cases[i].options).status, cases[i].without, "%s", cases[i].path);
        for (size_t t = 0; t < COUNT_OF(tokens); t++)
            cr_assert_eq(
                rig_fetch(rig, cases[i].path, text("%s --oauth2-bearer %s", cases[i].options, tokens[t])).status,
                expected[t], "%s with %s", cases[i].path, tokens[t]);
    }
    cr_assert_eq(rig_count(rig, "pushed"), 1);
}

Test(api, a_page_elsewhere_can_neither_read_nor_post) {
    struct rig *rig = start("allowed_hosts: [logs.example]", "a\n");
    int port = rig_port(rig, "api:");
    const struct {
        const char *header;
        int status;
    } cases[] = {
        { "Host: rebound.example", 403 },
        { "Host: localhost.example", 403 },
        { "Host: LOGS.example:443", 200 },
        { "Host: [::1]:9428", 200 },
        { "Origin: http://other.example", 403 },
        { "Origin: null", 403 },
        { text("Origin: http://127.0.0.1:%d", port + 1), 403 },
        { text("Origin: http://127.0.0.1:%d", port), 200 },
        { "Origin: https://logs.example", 200 },
        { "Sec-Fetch-Site: cross-site", 403 },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *header = text("-H '%s'", cases[i].header);
        cr_assert_eq(rig_fetch(rig, "/api/v1/query", header).status, cases[i].status, "%s", header);
        cr_assert_eq(rig_fetch(rig, "/insert/jsonline", text("%s -d '{\"_msg\":\"x\"}'", header)).status,
                     cases[i].status);
    }
    cr_assert_eq(rig_count(rig, "x"), 4);
    cr_assert_eq(rig_fetch(rig, "/", "-H 'Sec-Fetch-Site: cross-site' -H 'Sec-Fetch-Mode: navigate'").status, 200);
}

Test(api, another_address_needs_a_token_or_an_opt_out) {
    static const struct {
        const char *settings;
        int code;
    } cases[] = {
        { "listen: ':9428'", 2 },
        { "listen: '0.0.0.0:9428'", 2 },
        { "listen: '192.0.2.1:9428', token: a", 0 },
        { "listen: ':9428', allow_unauthenticated: true", 0 },
        { "listen: '[::1]:9428'", 0 },
        { "listen: 'localhost:9428', token: a, read_token: a", 2 },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("api.yaml", text("api: {%s}", cases[i].settings));
        cr_assert_eq(shell("logyard check -c api.yaml").code, cases[i].code, "%s", cases[i].settings);
    }
}

Test(api, the_openapi_file_lists_exactly_its_routes) {
    struct rig *rig = start("", "");
    json_t *paths = json_object_get(parse_json(rig_fetch(rig, "/api/v1/openapi.json", "").body), "paths");
    size_t native = 0;
    for (size_t i = 0; api_route_path(i); i++)
        if (!strstr(api_route_path(i), "/select/logsql/")) {
            cr_assert(json_object_get(paths, api_route_path(i)), "it lacks %s", api_route_path(i));
            native++;
        }
    cr_assert_eq(json_object_size(paths), native);
}
