/* The journal, on files that systemd-journal-remote makes, and the agent's own messages. */
#include "tests/e2e/journal_files.h"
#include "tests/support/sockets.h"

Test(journal, each_entry_once_across_kills) {
    add_entries("test", 1, 3000);
    struct rig *rig = rig_start(JOURNAL(""));
    for (size_t round = 1; round <= 3; round++) {
        rig_await(rig, "", round * 3000);
        add_entries("test", round * 3000 + 1, round * 3000 + 3000);
        rig_kill(rig);
        rig_restart(rig);
    }
    add_entries("test", 12001, 12001);
    assert_same_text(rig_await(rig, "", 12001), numbered("line ", 1, 12001));
    cr_assert_eq(
        rig_count(rig, "level=error severity=err facility=daemon host=web-01 app=sshd pid=7 unit=ssh.service own=x"),
        6001);
    cr_assert_str_eq(at(rig_await_json(rig, "limit=1", 1), "0/source_time"), "2026-12-19T08:00:00.000001Z");
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), 0);
    rig_stop(rig);
}

Test(journal, a_long_one_is_read_once_and_does_not_stay_mapped) {
    add_entries("test", 1, 40000);
    struct rig *rig = rig_start(JOURNAL(", matches: [PRIORITY=3, PRIORITY=6]"));
    rig_await(rig, "", 40000);
    add_entries("test", 40001, 40001);
    assert_same_text(rig_await(rig, "", 40001), numbered("line ", 1, 40001));
    const char *kib = must("awk '/^[0-9a-f]+-/ { is = /test.journal/ } is && /^Rss/ { n += $2 } END { print n + 0 }' "
                           "/proc/%d/smaps",
                           rig->pid);
    cr_assert_lt(strtol(kib, NULL, 10), 6 * 1024, "%s KiB of it are resident", kib);
    rig_stop(rig);
}

Test(journal, new_matches_are_no_gap) {
    add_entries("test", 1, 3);
    struct rig *rig = rig_start(JOURNAL(""));
    rig_await(rig, "", 3);
    rig_stop(rig);
    add_entries("test", 4, 6);
    rig = rig_start(JOURNAL(", matches: PRIORITY=6"));
    cr_assert_str_eq(rig_await(rig, "", 5), "line 1\nline 2\nline 3\nline 4\nline 6\n");
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), 0);
    rig_stop(rig);
}

Test(journal, starts_at_the_end_only_once_and_takes_only_matches) {
    add_entries("test", 1, 10);
    struct rig *rig = rig_start(JOURNAL(", start: end, matches: PRIORITY=3"));
    rig_stop(rig);
    add_entries("test", 11, 14);
    rig_restart(rig);
    cr_assert_str_eq(rig_await(rig, "", 2), "line 11\nline 13\n");
    rig_stop(rig);
    must("rm -r journal");
    assert_contains(rig_command(rig, "run").err, "directory: cannot read the journal in journal: No such file");
}

Test(self, stores_the_agents_messages) {
    struct rig *rig = rig_start("inputs:\n  own: {type: self}\n" SYSLOG_INPUT);
    tcp_send(rig_port(rig, "tcp"), "\x16\x03\x01");
    rig_await(rig, "input=own app=logyard level=warn \"speaks TLS\"", 1);
    cr_assert_eq(rig_count(rig, "level=info message=ready"), 1);
    rig_stop(rig);
}
