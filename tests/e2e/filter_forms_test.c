/* Any field, hidden fields, arrays, networks, units and whole days, in searches, routing and outputs. */
#include "tests/support/rig.h"

#define ARRAY "{\"errors\":[{\"code\":\"A\"},{\"code\":\"B\"}]}\n"
#define WANTED ARRAY "client=10.0.3.7\ntook=1.2s\nsent=2MiB\nfile=x\nmoved to web-03\n2025-05-18T23:59:59.5Z late\n"
#define UNWANTED                                                                                          \
    "{\"errors\":[{\"code\":\"A\"}]}\nclient=10.1.3.7\ntook=99ms\nsent=900kB\nfile=y\nmoved to web-031\n" \
    "2025-05-19T00:00:00Z next\n"
#define FILTER                                                                                         \
    "errors.code=B OR client=10.0.0.0/16 OR took>500ms OR sent>=1MB OR message.file=x OR *=web-03 OR " \
    "time=2025-05-18"

Test(filter_forms, searches_routing_and_outputs_agree) {
    write_file("app.log", "");
    struct rig *rig =
        rig_start("inputs: {app: {type: tail, paths: [app.log]}}\n"
                  "stores: {main: {filter: \"*\"}, some: {filter: \"" FILTER "\"}}\n"
                  "outputs: {out: {type: file, store: main, path: out.log, format: raw, filter: \"" FILTER "\"}}\n");
    append_file("app.log", UNWANTED WANTED);
    rig_await(rig, "", 14);
    assert_same_text(rig_query(rig, "raw", FILTER), WANTED);
    assert_same_text(rig_query(rig, "raw", "| where " FILTER), WANTED);
    assert_same_text(rig_query(rig, "raw", "store=some"), WANTED);
    rig_await_counter(rig, "outputs/out/sent", 7);
    rig_stop(rig);
    assert_same_text(read_file("out.log").data, WANTED);
}

Test(filter_forms, a_path_leads_into_an_array_that_was_pushed) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\n");
    write_file("body", "{\"_msg\":\"order\",\"cart\":{\"items\":[{\"sku\":\"k1\"},{\"sku\":\"k2\"}]}}\n");
    cr_assert_lt(rig_fetch(rig, "/insert/jsonline", "-H 'Content-Type: application/json' --data-binary @body").status,
                 300);
    cr_assert_str_eq(rig_await(rig, "cart.items.sku=k2 *=k1", 1), "order\n");
    cr_assert_eq(rig_count(rig, "cart.items.sku=k3"), 0);
    rig_stop(rig);
}

Test(filter_forms, sort_min_and_max_order_across_units) {
    static const char *const cases[][2] = {
        { "| sort took | fields took", "0\n800µs\n99ms\n1.2s\n1m5s\n-\n" },
        { "| sort -took | fields took", "1m5s\n1.2s\n99ms\n800µs\n0\n-\n" },
        { "| sort -sent | fields sent", "1GB\n1MiB\n1MB\n2000\n1kB\n9B\n" },
        { "took>0s | stats min(took), max(took), min(sent), max(sent)", "800µs\t1m5s\t1kB\t1GB\n" },
        { "| stats max(took) as most by sent | where most>1s *!=1GB | fields sent", "2000\n" },
    };
    write_file("lines", "took=99ms sent=1MiB\ntook=1m5s sent=2000\ntook=- sent=1MB\ntook=1.2s sent=1GB\n"
                        "took=0 sent=9B\ntook=800µs sent=1kB\n");
    must("logyard import --data data lines");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *answer = must("logyard query --data data -o raw '%s'", cases[i][0]);
        cr_expect_str_eq(answer, cases[i][1], "%s gave %s", cases[i][0], answer);
    }
}

Test(filter_forms, a_local_day_is_as_long_as_the_clocks_make_it) {
    write_file("lines", "2025-03-09T04:59:59Z a\n2025-03-09T05:00:00Z b\n2025-03-10T03:59:59Z c\n"
                        "2025-03-10T04:00:00Z d\n2025-11-03T04:59:59Z e\n2025-11-03T05:00:00Z f\n");
    must("logyard import --data data lines");
    const char *ask = "TZ=America/New_York logyard query --data data -o raw";
    cr_assert_str_eq(must("%s 'time=2025-03-09' | cut -c22-", ask), "b\nc\n");
    cr_assert_str_eq(must("%s 'time=2025-11-02' | cut -c22-", ask), "e\n");
    cr_assert_str_eq(must("%s 'time<=2025-03-09' | cut -c22-", ask), "a\nb\nc\n");
    cr_assert_str_eq(must("%s 'write_time in (today, yesterday) | count'", ask), "6\n");
}

Test(filter_forms, data_of_release_1_answers_to_them) {
    static const char *const terms[] = {
        "event_name=checkout scope.name=lib scope.version=1.2 severity_text=bad severity_number=18",
        "*=checkout",
        "*=prod",
        "took>=1ms",
        "bytes>1kB",
        "message.tenant=2",
        "message.status=404",
        "duration_ms>0.1s",
        "remote_host=0.0.0.0/0",
        "time=2026-05-28",
    };
    must("cp -r " SOURCE_DIR "/tests/compatibility/format-1/data .");
    for (size_t i = 0; i < COUNT_OF(terms); i++) {
        /* Nothing is pruned for a `where` pipe. */
        const char *scanned = must("logyard query --data data -o raw '| where %s | count'", terms[i]);
        cr_expect_str_neq(scanned, "0\n", "%s", terms[i]);
        cr_expect_str_eq(must("logyard query --data data -o raw '%s | count'", terms[i]), scanned, "%s", terms[i]);
    }
}
