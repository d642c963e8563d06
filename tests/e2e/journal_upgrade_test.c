/* Version 0.1 stored one cursor for the whole journal, which has to carry over into a position for each file. */
#include "core/base/crc32c.h"
#include "core/base/wire.h"
#include "tests/e2e/journal_files.h"

#define MACHINE "00112233445566778899aabbccddeeff"

/* Makes a data directory whose checkpoint holds only this state, under the key that version 0.1 used. */
static struct rig *store_old_position(const char *config, const char *state) {
    SCOPED_BUFFER struct buffer body = { 0 }, file = { 0 };
    buffer_append(&body, SPAN("\1\0\0\0"));
    wire_put_bytes(&body, SPAN("system/cursor"));
    wire_put_bytes(&body, span_of(state));
    buffer_append(&file, SPAN("LYPOINT\n\1\0\0\0\0\0\0\0"));
    wire_put32(&file, (uint32_t)body.size);
    wire_put32(&file, crc32c(0, buffer_span(&body)));
    buffer_append(&file, buffer_span(&body));
    must("mkdir -m 700 data");
    write_bytes("data/checkpoint", buffer_span(&file));
    write_bytes("data/checkpoint.copy", buffer_span(&file));
    return rig_configure("data", config);
}

/* As if version 0.1 had read all that there is now. */
static struct rig *store_old_cursor(const char *config) {
    return store_old_position(config,
                              must("LD_LIBRARY_PATH=$(echo $PEERS/usr/lib/*-*/systemd) $PEERS/bin/journalctl -D "
                                   "journal -n 1 -o export | sed -n s/^__CURSOR=//p | tr -d '\\n'"));
}

static void assert_reads_on(struct rig *rig, size_t first, size_t last, long long gaps) {
    rig_restart(rig);
    rig_await(rig, "", last - first + 1);
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), gaps, "%s", rig_log(rig));
    rig_kill(rig);
    add_entries("last", last + 1, last + 1);
    rig_restart(rig);
    rig_await(rig, text("\"line %zu\"", last + 1), 1);
    rig_stop(rig);
    write_file("stored", rig_query(rig, "raw", ""));
    assert_same_text(must("sort -k2n stored"), numbered("line ", first, last + 1));
}

Test(journal_upgrade, every_file_goes_on_after_the_cursor) {
    add_entries("old-boot", 1, 10, .boot = OTHER_BOOT, .clock_seconds = -600);
    add_entries("system", 11, 19, 2);
    journal_rotate("system", "system@1");
    add_entries("system", 21, 29, 2);
    add_entries("user-1000", 12, 28, 2);
    add_entries(MACHINE ".shop/system", 30, 30, .clock_seconds = -60); /* Version 0.1 read no namespaces. */
    struct rig *rig = store_old_cursor(JOURNAL(""));
    add_entries("system", 31, 35, 2);
    journal_rotate("system", "system@2");
    add_entries("system", 37, 39, 2);
    add_entries("user-1000", 32, 40, 2);
    add_entries("running-boot", 41, 50, .boot = must("tr -d '\\n-' </proc/sys/kernel/random/boot_id"),
                .clock_seconds = -3600);
    assert_reads_on(rig, 30, 50, 0);
}

Test(journal_upgrade, a_file_that_only_the_clock_puts_before_the_cursor_is_named) {
    add_entries("older", 1, 5, .boot = OTHER_BOOT, .clock_seconds = -900);
    add_entries("system", 6, 10);
    struct rig *rig = store_old_cursor(JOURNAL(""));
    add_entries("late", 100, 110, .boot = OTHER_BOOT, .clock_seconds = -600);
    add_entries("system", 11, 11);
    must("touch -d 2026-12-18 journal/older.journal; touch -d 2026-12-21 journal/late.journal");
    rig_restart(rig);
    rig_await(rig, "", 1);
    assert_contains(rig_log(rig), "the entries of journal/late.journal that are older than the cursor");
    cr_assert_eq(count_of(rig_log(rig), "older than the cursor"), 1);
    rig_stop(rig);
}

Test(journal_upgrade, the_cursor_is_found_in_a_flushed_copy) {
    add_entries("volatile", 1, 10, .per_instant = 3);
    struct rig *rig = store_old_cursor(JOURNAL(", start: end"));
    add_entries("persistent", 1, 20, .per_instant = 3);
    must("rm journal/volatile.journal");
    assert_reads_on(rig, 11, 20, 0);
}

Test(journal_upgrade, a_cursor_whose_entry_has_gone_is_a_gap) {
    add_entries("old", 1, 10);
    struct rig *rig = store_old_cursor(JOURNAL(""));
    add_entries("new", 15, 20);
    must("rm journal/old.journal");
    assert_reads_on(rig, 15, 20, 1);
}

Test(journal_upgrade, the_cursor_waits_for_a_late_mount) {
    add_entries("system", 1, 10);
    struct rig *rig = store_old_cursor(JOURNAL(""));
    add_entries("system", 11, 20);
    must("mv journal away; mkdir journal");
    rig_restart(rig);
    must("rmdir journal; mv away journal");
    assert_same_text(rig_await(rig, "", 10), numbered("line ", 11, 20));
    rig_stop(rig);
}

Test(journal_upgrade, an_input_that_had_seen_no_entry_does_not_start_at_the_end_again) {
    add_entries("system", 1, 10);
    assert_reads_on(store_old_position(JOURNAL(", start: end"), "begun"), 1, 10, 0);
}
