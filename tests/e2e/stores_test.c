#include "tests/support/rig.h"
#include "tests/support/sockets.h"

Test(routing, star_plus_and_expressions) {
    struct rig *rig =
        rig_start("inputs:\n  net: {type: syslog, tcp: " ANY_PORT ", attrs: {env: prod}}\n"
                  "stores:\n  errors: {filter: env=prod AND level=error}\n  slow: {filter: took>100, type: memory}\n"
                  "  rest: {filter: \"+\"}\n  all: {filter: \"*\"}\n");
    tcp_send(rig_port(rig, "tcp"), "<11>a took=500\n<11>b took=5\n<14>c took=500\n<14>d\n");
    cr_assert_str_eq(rig_await(rig, "", 4), "<11>a took=500\n<11>b took=5\n<14>c took=500\n<14>d\n");
    cr_assert_str_eq(rig_query(rig, "raw", "store=errors"), "<11>a took=500\n<11>b took=5\n");
    cr_assert_str_eq(rig_query(rig, "raw", "store=slow"), "<11>a took=500\n<14>c took=500\n");
    cr_assert_str_eq(rig_query(rig, "raw", "store=rest"), "<14>d\n");
    cr_assert_eq(rig_count(rig, "store=all"), 4);
    cr_assert_eq(rig_count(rig, "store=errors,slow"), 3);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "store=slow"), 0);
    cr_assert_str_eq(must("ls data/stores"), "all\nerrors\nrest\n");
}

Test(routing, a_search_that_cannot_reach_the_memory_stores_says_so_and_shows_the_rest) {
    struct rig *rig =
        rig_start("inputs:\n" SYSLOG_INPUT "stores: {hot: {filter: hot, type: memory}, rest: {filter: \"+\"}}");
    tcp_send(rig_port(rig, "tcp"), "hot\ncold\n");
    rig_await(rig, "", 2);
    must("ln -sf control.sock loop && mv loop data/control.sock");
    struct outcome outcome = rig_command(rig, "query -o raw ''");
    cr_assert_str_eq(outcome.out, "cold\n");
    assert_contains(outcome.err, "memory stores are left out: cannot reach the agent");
    rig_stop(rig);
}

Test(routing, a_record_that_matches_no_store_is_counted) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT "stores: {errors: {filter: level=error}}\n");
    tcp_send(rig_port(rig, "tcp"), "<14>a\n<14>b\n<11>c\n");
    rig_await(rig, "", 1);
    cr_assert_eq(rig_counter(rig, "inputs/net/unrouted"), 2);
    rig_stop(rig);
    cr_assert_eq(rig_counter(rig, "inputs/net/unrouted"), 2);
}

Test(stores, a_record_is_searchable_before_its_sync_and_keeps_its_ref_when_sealed) {
    struct rig *rig = rig_start("sync_interval: 1h\ninputs:\n" SYSLOG_INPUT);
    tcp_send(rig_port(rig, "tcp"), numbered("<14>line ", 1, 20));
    rig_await(rig, "", 20);
    const char *active = rig_query(rig, "json", "");
    cr_assert_eq(rig_counter(rig, "stores/main/active_chunks"), 1);
    cr_assert_eq(rig_command(rig, "seal").code, 0);
    cr_assert_eq(rig_counter(rig, "stores/main/active_chunks"), 0);
    assert_same_text(rig_query(rig, "json", ""), active);
    cr_assert_str_eq(must("python3 -c 'import sqlite3; print(sqlite3.connect(\"data/index.sqlite\").execute(\"select "
                          "records from chunks\").fetchall())'"),
                     "[(20,)]\n");
    rig_stop(rig);
}

static struct rig *start_filled(const char *store, size_t lines) {
    struct rig *rig = rig_start(text("inputs:\n" SYSLOG_INPUT "stores: {main: %s}\n", store));
    tcp_send(rig_port(rig, "tcp"), numbered("line ", 1, lines));
    AWAIT(rig_counter(rig, "stores/main/written") == (long long)lines, "not all was written");
    return rig;
}

static void await_counter(struct rig *rig, const char *path, long long wanted) {
    AWAIT(rig_counter(rig, path) == wanted, "%s is %lld", path, rig_counter(rig, path));
}

Test(rotation, by_count) {
    await_counter(start_filled("{rotation: {max_records: 30}}", 100), "stores/main/sealed_chunks", 3);
}

Test(rotation, by_size) {
    await_counter(start_filled("{rotation: {max_size: 1KiB}}", 500), "stores/main/sealed_chunks", 4);
}

Test(rotation, by_age) {
    await_counter(start_filled("{rotation: {max_age: 300ms}}", 1), "stores/main/sealed_chunks", 1);
}

Test(retention, by_chunk_count) {
    struct rig *rig = start_filled("{rotation: {max_records: 10}, retention: {max_chunks: 3}}", 1005);
    await_counter(rig, "stores/main/expired", 970);
    assert_same_text(rig_query(rig, "raw", ""), numbered("line ", 971, 1005));
    rig_stop(rig);
}

static void check_size_limit(const char *type) {
    struct rig *rig = start_filled(text("{type: %s, retention: {max_size: 20KiB}}", type), 50000);
    AWAIT(rig_counter(rig, "stores/main/bytes") <= 20 << 10, "the store stays too large");
    cr_assert_eq(rig_command(rig, "seal").code, 0);
    size_t kept = rig_count(rig, "");
    cr_assert(kept > 1000 && kept < 50000, "%zu", kept);
    assert_same_text(rig_query(rig, "raw", ""), numbered("line ", 50001 - kept, 50000));
    rig_stop(rig);
}

Test(retention, by_size) {
    check_size_limit("file");
}

Test(retention, by_size_in_memory) {
    check_size_limit("memory");
}

Test(retention, by_age_and_only_of_its_own_files) {
    struct rig *rig = start_filled("{retention: {max_age: 1s}}", 5);
    must("cd data/stores/main; touch -d 2001-01-01 notes.txt old.chunk");
    await_counter(rig, "stores/main/expired", 5);
    cr_assert_str_eq(must("ls data/stores/main"), "notes.txt\nold.chunk\n");
    rig_stop(rig);
}

Test(stores, small_chunks_merge_and_their_refs_hold) {
    struct rig *rig = start_filled("{rotation: {max_records: 5}}", 15 * 5);
    rig_await(rig, "", 15 * 5);
    const char *before = rig_query(rig, "json", "");
    tcp_send(rig_port(rig, "tcp"), numbered("more ", 1, 5));
    await_counter(rig, "stores/main/chunks", 1);
    assert_same_text(rig_query(rig, "json", "line"), before);
    rig_stop(rig);
}

Test(stores, an_unknown_format_version_is_refused) {
    struct rig *rig = start_filled("{}", 5);
    rig_stop(rig);
    must("printf '\\007' | dd of=$(ls data/stores/main/*.chunk) bs=1 seek=8 conv=notrunc; cp -a data before");
    for (int i = 0; i < 2; i++) {
        struct outcome outcome = rig_command(rig, i ? "run" : "query");
        cr_assert_eq(outcome.code, 1);
        assert_contains(outcome.err, ".chunk has format version 7, and this logyard reads only up to version 2");
    }
    must("diff -r data/stores before/stores");
}

Test(stores, indexed_fields_and_token_filters_skip_blocks) {
    struct rig *rig = rig_configure("data", "stores: {main: {indexed_fields: [n], rotation: {max_records: 10000}}}");
    write_file("a", numbered("a line with n=", 100001, 200000));
    rig_command(rig, "import a");
    const char *by_index = rig_command(rig, "query --explain 'n>199999'").err,
               *by_filter = rig_command(rig, "query --explain 123456").err;
    assert_contains(by_index, "skipped by token filters            0\n  read                                1\n");
    assert_contains(by_filter, "skipped by the index                0\n");
    cr_assert_geq(strtol(strstr(by_filter, "token filters") + strlen("token filters"), NULL, 10), 9);
    assert_contains(rig_command(rig, "query --explain 'line | stats count'").err,
                    "with their text rebuilt           0\n");
}
