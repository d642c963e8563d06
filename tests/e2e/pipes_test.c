/* Pipes, context, paging and what a terminal shows, through the real command. */
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

static struct rig *imported(const char *lines) {
    struct rig *rig = rig_configure("data", "");
    write_file("app.log", lines);
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    return rig;
}

static void import_corpus(const char *settings) {
    rig_configure("data", text("stores: {main: {rotation: {max_records: 5000}, %s}}", settings));
    must("python3 " SOURCE_DIR "/tests/bench/make_corpus.py corpus --lines 8000 && "
         "logyard import -c data.yaml --data data corpus/access.log corpus/json.log");
}

static const char *on_terminal(const char *arguments) {
    write_file("ask.sh", text("logyard query --data data %s", arguments));
    return must("TERM=xterm script -qec 'sh ask.sh' /dev/null | tr -d '\\r'");
}

static long explained(const char *query, const char *line) {
    const char *found = strstr(shell("logyard query --data data --explain '%s'", query).err, line);
    cr_assert(found, "--explain lacks \"%s\"", line);
    return strtol(found + strlen(line), NULL, 10);
}

Test(pipes, agree_with_sqlite_on_the_corpus) {
    import_corpus("");
    assert_contains(must("python3 " SOURCE_DIR "/tests/e2e/oracle.py corpus data"), "queries agree");
}

Test(pipes, compute_as_the_manual_says) {
    static const char *const cases[][2] = {
        { "| stats count, count(n), sum(n), min(n), max(n)", "4\t3\t3.5\t-2\t4\n" },
        { "none | stats count, sum(n)", "0\t\n" },
        { "| stats count by who", "Bob\t1\nann\t2\n\t1\n" },
        { "| stats count by level", "info\t1\nwarn\t1\nerror\t1\n\t1\n" },
        { "| stats count by Level | where level>=warn | sort -LEVEL", "error\t1\nwarn\t1\n" },
        { "| top 1 who", "ann\t2\n" },
        { "| sort n | fields n", "-2\n1.5\n4\n\n" },
        { "| sort -n | fields n", "4\n1.5\n-2\n\n" },
        { "| eval x = coalesce(n, \"-\") | sort -x | limit 1 | fields x", "4\n" },
        { "| stats min(level), max(level)", "info\terror\n" },
        { "| where store=main ref=* raw=*who* source_time=* | count", "3\n" },
        { "| stats min(time) as t by who | where t<2026-01-01 10:00 | fields who", "ann\n" },
        { "time>=2026-01-01 10:30 source_end=2026-01-01 12:00 | fields who", "Bob\n" },
        { "| head -1 | eval x = upper(\"éя\"), y = max(no, 6) | fields x, y", "ÉЯ\t6\n" },
        { "| tail 2 | fields who", "ann\n\n" },
        { "limit=3 | tail 1 | fields n", "-2\n" },
        { "| head 2 | stats count", "2\n" },
        { "| dedup who | stats count", "3\n" },
        { "| head 1 | rename who as name | fields name, who", "ann\t\n" },
        { "| stats count by who | where count>1 | fields - count", "ann\n" },
        { "| stats avg(n) by who | where avg(n)>1 | eval twice = avg(n) * 2 | fields twice", "3\n" },
        { "| head 1 | eval x = -n ^ 2 + 7 % 4 * (1 + 1), y = n / 0 | fields x, y", "-10\t\n" },
        { "| head 1 | eval x = upper(who) + \"-\" + len(who), y = round(10 / 3, 2) | fields x, y", "ANN-3\t3.33\n" },
        { "| head 1 | eval x = number(took), y = seconds(took), z = coalesce(no, who) | fields x, y, z",
          "15\t0.015\tann\n" },
        { "| head 1 | eval x = split(\"a/b/c\", \"/\", 2), y = replace(who, \"n\", \"x\"), z = substr(who, -2) | "
          "fields x, y, z",
          "b\taxx\tnn\n" },
        { "order=source_time n=* | fields n", "-2\n4\n1.5\n" },
        { "order=source_time reverse=true n=* limit=2 | fields n", "1.5\n4\n" },
        { "time>=\"2026-01-01 10:00\" time<2026-01-01T10:30Z | fields n", "4\n" },
        { "time>=yesterday start=-2h | stats count", "1\n" },
    };
    struct rig *rig = imported("2026-01-01T10:00:00Z level=info who=ann n=4 took=15ms\n"
                               "2026-01-01T11:00:00Z level=error who=Bob n=1.5\n"
                               "2026-01-01T09:00:00Z level=warn who=ann n=-2\n"
                               "nothing to see\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_str_eq(rig_query(rig, "raw", cases[i][0]), cases[i][1], "%s gave \"%s\"", cases[i][0],
                         rig_query(rig, "raw", cases[i][0]));
}

Test(pipes, a_wrong_one_is_named) {
    static const char *const cases[][2] = {
        { "| stat count", "stats" },
        { "| stats avg", "needs a field" },
        { "| stats count by a | sort b", "no column \"b\"" },
        { "| stats count, count", "two columns" },
        { "| stats count by bin(0s)", "above zero" },
        { "| eval x = (1", "never closed" },
        { "| eval x = nope(1)", "nope" },
        { "| where", "a condition" },
        { "| top 3 a last=1h", "before the first |" },
        { "| top 3 a by b", "only names" },
        { "| sort a desc limit 2", "head" },
        { "| where a/2>1", "eval" },
        { "| where len(a)>1", "eval" },
    };
    struct rig *rig = imported("a\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig, text("query '%s'", cases[i][0]));
        cr_assert_eq(outcome.code, 2, "%s", cases[i][0]);
        assert_contains(outcome.err, cases[i][1]);
    }
}

Test(pipes, say_when_memory_costs_them_exactness_and_sort_spills) {
    struct rig *rig = imported(numbered("id=", 1, 50000));
    struct outcome groups = rig_command(rig, "query --memory 64KiB -o raw '| stats count by id'"),
                   distinct = rig_command(rig, "query --memory 64KiB -o raw '| stats dcount(id), median(id)'"),
                   sorted = rig_command(rig, "query --memory 64KiB -o raw '| sort -id | sort id'");
    assert_contains(groups.err, text("the %zu records of further groups", 50000 - count_of(groups.out, "\t1\n")));
    assert_contains(distinct.err, "dcount(id) is approximate");
    assert_contains(distinct.err, "median(id) is approximate");
    char *rest;
    double count = strtod(distinct.out, &rest), median = strtod(rest, NULL);
    cr_assert_float_eq(count, 50000, 7500);
    cr_assert_float_eq(median, 25000, 1000);
    assert_contains(rig_command(rig, "query --memory 64KiB '| dedup id'").err, "later ones may repeat");
    assert_same_text(sorted.out, numbered("id=", 1, 50000));
    cr_assert_str_empty(sorted.err);
    cr_assert_str_empty(rig_command(rig, "query '| stats dcount(id), median(id)'").err);
}

Test(pipes, percentiles_of_late_groups_are_as_good_as_those_of_early_ones) {
    struct rig *rig = imported(numbered("id=", 100000, 199999));
    struct outcome outcome = rig_command(
        rig,
        "query --memory 512KiB -o raw '| eval group = floor(id / 5000), n = id % 5000 | stats count, p50(n), p99(n) "
        "by group | stats count as groups, sum(count), min(p50(n)), min(p99(n))'");
    assert_contains(outcome.err, "p99(n) is approximate");
    char *rest = (char *)outcome.out;
    static const double expected[][2] = { { 20, 0 }, { 100000, 0 }, { 2499, 50 }, { 4949, 100 } };
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        double figure = strtod(rest, &rest);
        cr_assert_float_eq(figure, expected[i][0], expected[i][1], "%s", outcome.out);
    }
}

Test(pipes, eval_keeps_to_the_memory_limit) {
    struct outcome outcome =
        rig_command(imported(repeated("x", 1000)),
                    "query --memory 4MiB '| eval a = replace(message, \"x\", message), b = a, c = a, d = a'");
    cr_assert_eq(outcome.code, 1);
    assert_contains(outcome.err, "memory limit");
}

Test(pipes, patterns_cover_every_record_in_few_lines) {
    import_corpus("");
    must("logyard import --data data corpus/auth.log corpus/java.log corpus/logfmt.log");
    const char *patterns = must("logyard query --data data -o raw '| patterns'");
    cr_assert_lt(count_of(patterns, "\n"), 50);
    assert_contains(patterns, "Failed password for invalid user <*> from <*> port <*>\n");
    assert_contains(patterns, "session opened for user <*>");
    assert_contains(patterns, "session closed for user <*>");
    cr_assert_str_eq(must("logyard query --data data -o raw '| patterns | stats sum(count)'"), "40000\n");
}

Test(pipes, a_sort_by_time_sees_only_what_the_limit_before_it_lets_through) {
    struct rig *rig = rig_configure("data", "stores: {main: {rotation: {max_records: 1000}}}");
    must("for year in 2020 2021 2022 2023 2024 2025 2026 2019; do seq -f \"$year-01-01T00:00:00Z line %%g\" 5000; done "
         "| "
         "logyard import -c data.yaml -");
    cr_assert_str_eq(rig_query(rig, "raw", "limit=35000 | sort time | head 1"), "2020-01-01T00:00:00Z line 1\n");
    cr_assert_str_eq(rig_query(rig, "raw", "| sort time | head 1"), "2019-01-01T00:00:00Z line 1\n");
}

Test(pipes, explain_shows_what_was_skipped) {
    import_corpus("indexed_fields: [duration_ms, status]");
    cr_assert_eq(explained("| stats count by level", "text rebuilt"), 0);
    cr_assert_gt(explained("| stats count by service", "text rebuilt"), 0);
    cr_assert_gt(explained("duration_ms>900", "skipped by the index"), 0);
    cr_assert_gt(explained("status=502", "skipped by the index"), 0);
    const char *id = must("tail -n 1 corpus/json.log | cut -d'\"' -f32 | tr -d '\\n'");
    cr_assert_eq(explained(text("request_id=%s", id), "records matched"), 1);
    cr_assert_eq(explained(text("request_id=%s", id), "  read"), 1);
}

Test(query, context_comes_from_the_same_source) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT "stores: {main: {rotation: {max_records: 7}}}");
    const char *lines = "";
    for (int i = 1; i <= 12; i++)
        lines = text("%s<13>1 - h one - - - one %d\n<13>1 - h two - - - two %d\n", lines, i, i);
    tcp_send(rig_port(rig, "tcp"), lines);
    rig_await(rig, "*", 24);
    const char *ask = "logyard query --data data %s | sed 's/.*: //' | tr '\\n' ,";
    cr_assert_str_eq(must(ask, "-C 1 'app=one (3 OR 5 OR 11)'"),
                     "one 2,one 3,one 4,one 5,one 6,--,one 10,one 11,one 12,");
    cr_assert_str_eq(must(ask, "-B 3 '\"two 2\"'"), "two 1,two 2,");
    cr_assert_str_eq(must(ask, "-A 2 '\"two 4\"'"), "two 4,two 5,two 6,");
    cr_assert_eq(count_of(rig_command(rig, "query -o json -C 2 '\"two 4\"'").out, "\"context\":true"), 4);
    cr_assert_eq(rig_command(rig, "query -C 1 '| stats count'").code, 2);
}

Test(query, pages_hold_across_sealing_in_every_order) {
    static const char *const orders[] = { "", "reverse=true", "order=source_time", "order=source_time reverse=true" };
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: app.log"));
    for (size_t order = 0; order < COUNT_OF(orders); order++) {
        for (int i = 0; i < 20; i++)
            append_file("app.log", text("2026-01-01T00:00:0%dZ line %zu-%d\n", i * 7 % 5, order, i));
        rig_await(rig, "*", 20 * (order + 1));
        const char *whole = rig_query(rig, "raw", orders[order]), *pages = "", *after = "";
        while (strlen(pages) < strlen(whole)) {
            json_t *page = rig_await_json(rig, text("%s %s limit=13", orders[order], after), 1);
            for (size_t i = 0; i < json_array_size(page); i++) {
                pages = text("%s%s\n", pages, at(page, text("%zu/message", i)));
                after = text("after=%s", at(page, text("%zu/ref", i)));
            }
            cr_assert_eq(rig_command(rig, "seal").code, 0);
        }
        assert_same_text(pages, whole);
    }
}

Test(query, fields_lists_names_and_top_values) {
    struct rig *rig = imported("a=1 b=x\n{\"a\":1,\"c\":{\"d\":true}}\na=2\n");
    cr_assert_str_eq(rig_command(rig, "fields -o raw").out, "a\t3\nfile\t3\ninput\t3\nb\t1\nc.d\t1\n");
    cr_assert_str_eq(rig_command(rig, "fields a -o json").out,
                     "{\"a\":\"1\",\"count\":2}\n{\"a\":\"2\",\"count\":1}\n");
    cr_assert_str_eq(rig_command(rig, "fields a -q b=x -o raw").out, "1\t1\n");
}

Test(query, tables_are_aligned_charted_and_harmless) {
    struct rig *rig = imported("2026-01-01T10:00:00Z who=\"=cmd|x\" disk full\n2026-01-01T10:00:01Z who=\"\x1b[2Jbé\"\n"
                               "2026-01-01T10:02:00Z who=\"=cmd|x\"\n");
    const char *table = on_terminal("'| top who'"), *chart = on_terminal("'| stats count by bin(1m)'");
    assert_contains(table, "\n=cmd|x         2\n\\x1b[2Jbé      1\n");
    cr_assert_null(strstr(table, "\x1b[2J"));
    cr_assert_eq(count_of(chart, "\n"), 4, "the empty minute has no row: %s", chart);
    assert_contains(chart, "███");
    assert_contains(on_terminal("'ful*'"), "disk \x1b[1;7mfull\x1b[0m");
    assert_contains(rig_query(rig, "csv", "| top 1 who"), "'=cmd|x");
}
