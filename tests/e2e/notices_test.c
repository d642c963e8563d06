/* The notices for queries that probably do not mean what was intended, through the real command and the API. */
#include "tests/support/rig.h"

static struct rig *import_lines(struct rig *rig) {
    write_file("auth.log", "2015-05-18T10:00:00Z level=error job=db code=500 status=500 user does not exist\n"
                           "2015-05-18T10:01:00Z level=fatal job=db status=404 failed to write disk\n"
                           "2015-05-18T10:02:00Z level=debug remote_host=a host=web no such file or directory\n"
                           "2015-05-18T10:03:00Z level=info path=/api/a ids=1,2 page not found at db:5432\n");
    cr_assert_eq(rig_command(rig, "import auth.log").code, 0);
    return rig;
}

Test(notices, say_what_to_type_and_that_finds_records) {
    static const char *const cases[][2] = {
        { "user does not exist", "\"user does not exist\"" },
        { "not found", "\"not found\"" },
        { "NOT FOUND", "\"NOT FOUND\"" },
        { "job=db does not exist", "\"does not exist\"" },
        { "no such file or directory", "\"no such file or directory\"" },
        { "code:500", "code=500" },
        { "level:error", "level=error" },
        { "job:\"db\"", "job=\"db\"" },
        { "status:5xx OR disk", "status=5*" },
        { "{job=\"db\"}", "job=\"db\"" },
        { "{job=\"db\", status=~\"5..\"}", "job=\"db\" status=~\"5..\"" },
        { "-debug", "NOT debug" },
        { "disk !debug", "NOT debug" },
        { "-job=db", "NOT job=db" },
        { "-\"not found\"", "NOT \"not found\"" },
        { "fail.*disk", "/fail.*disk/" },
        { "%ailed%", "*ailed*" },
        { "path=/api/.*", "path=~/\\/api\\/.*/" },
        { "“page not found”", "\"page not found\"" },
        { "job=“db”", "job=\"db\"" },
        { "status=5xx", "status=5*" },
        { "status!=5XX", "status!=5*" },
        { "status in (4xx, 5xx)", "status in (4*, 5*)" },
        { "status=404,500", "status in (404, 500)" },
        { "status=500-599", "status>=500 status<=599" },
        { "file=auth.log", "file=*auth.log" },
        { "path=/api | count", "path=/api*" },
        { "| where status=4xx | count", "status=4*" },
        { "level=fatal", "level=error (fatal OR severity=fatal)" },
    };
    struct rig *rig = import_lines(rig_configure("data", ""));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome typed = rig_command(rig, text("query -- '%s'", cases[i][0])),
                       meant = rig_command(rig, text("query -- '%s'", cases[i][1]));
        cr_expect(!typed.code && strstr(typed.err, text("`%s`", cases[i][1])), "%s: %s", cases[i][0], typed.err);
        cr_expect(*meant.out && !*meant.err, "%s: %s", cases[i][1], meant.err);
    }
}

Test(notices, name_missing_fields_and_the_clock) {
    static const char *const cases[][2] = {
        { "query hots=web", "no record has the field \"hots\"; did you mean \"host\"" },
        { "query 'stauts>=500 | count'", "did you mean \"status\"" },
        { "query '| top rhost'", "\"remote_host\"" },
        { "query '| stats count by jbo'", "did you mean \"job\"" },
        { "query '| where zzz=1 | count'", "no record has the field \"zzz\"; `| field_names`" },
        { "query --since 2015-05-18T10:02Z code=500", "\"code\" in this range of time" },
        { "query tz=UTC", "--timezone" },
        { "fields hots", "did you mean \"host\"" },
        { "query last=1h", "`time>=-1h`" },
        { "query 'last=2d | count'", "`time>=-2d`" },
        { "query start=2015-05-18 end=2015-05-19", "the time of writing" },
    };
    struct rig *rig = import_lines(rig_configure("data", ""));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig, cases[i][0]);
        cr_expect(!outcome.code && strstr(outcome.err, cases[i][1]), "%s: %s", cases[i][0], outcome.err);
    }
}

Test(notices, leave_sound_queries_alone) {
    static const char *const queries[] = {
        "absent",          "status=503",         "disk NOT failed", "disk or page",   "db:5432 absent", "ids=1,2",
        "ids=1,2 absent",  "level=warning",      "level=err",       "*=absent",       "http://absent",  "10:30:00",
        "not status=500",  "job not in (a, db)", "job=db host=web", "last=1h absent", "| top job",      "/a.*z{9}/",
        "time>=-1h job=x", "last=1h time>=-1h",  "limit=0",         "\"code:500\"",   "store=main",
    };
    struct rig *rig = import_lines(rig_configure("data", ""));
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        struct outcome outcome = rig_command(rig, text("query '%s'", queries[i]));
        cr_expect(!outcome.code && !*outcome.err, "%s: %s", queries[i], outcome.err);
    }
    must("echo fresh | logyard import --data data -");
    cr_assert_str_empty(rig_command(rig, "query last=1h fresh").err);
    cr_assert_null(strchr(rig_command(rig, "query 'code:\x1b[2J'").err, '\x1b'));
}

Test(notices, reach_the_api) {
    struct rig *rig = import_lines(rig_start("api: {listen: " ANY_PORT "}\n"));
    assert_contains(rig_ask(rig, "/api/v1/query", "code:500").body, "{\"@notice\":\"`code:500` is looked for as text");
    assert_contains(rig_ask(rig, "/api/v1/tail?backlog=9", "level=fatal limit=1").body,
                    "{\"@notice\":\"the level fatal");
    assert_contains(rig_fetch(rig, "/api/v1/query?format=csv&q=hots=web", "-i").body, "Logyard-Notice: no record has");
    cr_assert_str_empty(rig_ask(rig, "/select/logsql/query", "hots:web").body);
}

Test(notices, are_not_needed_to_sort_by_count_with_brackets) {
    struct rig *rig = import_lines(rig_configure("data", ""));
    cr_assert_str_eq(rig_query(rig, "raw", "| stats count() by level | sort -count() | head 1"), "error\t2\n");
    cr_assert_str_eq(rig_query(rig, "raw", "| stats count(*) by level | sort count(*) desc | head 1"), "error\t2\n");
}
