/* The journal through reboots, rotation, vacuuming, flushing and damage: every entry once, or a counted gap. */
#include <signal.h>
#include <unistd.h>

#include "tests/e2e/journal_files.h"
#include "tests/support/dice.h"

#define MACHINE "00112233445566778899aabbccddeeff"

static struct rig *read_ten(const char *file, const char *config) {
    add_entries(file, 1, 10);
    struct rig *rig = rig_start(config);
    rig_await(rig, "", 10);
    return rig;
}

static void suspend(const struct rig *rig) {
    kill(rig->pid, SIGSTOP);
    AWAIT(shell("grep -h ^State /proc/%d/task/*/status | grep -qv stopped", rig->pid).code, "it still runs");
}

Test(journal, a_boot_whose_clock_is_behind) {
    struct rig *rig = read_ten("old", JOURNAL(""));
    rig_stop(rig);
    add_entries("new", 11, 20, .boot = OTHER_BOOT, .clock_seconds = -600);
    rig_restart(rig);
    assert_each_once(rig, 20, 0);
    rig_kill(rig);
    add_entries("new", 21, 30, .boot = OTHER_BOOT, .clock_seconds = -600);
    rig_restart(rig);
    assert_each_once(rig, 30, 0);
    rig_stop(rig);
}

Test(journal, hosts_that_deliver_late_and_outnumber_the_descriptors) {
    enum { HOSTS = 12 };
    struct rig *rig = rig_configure("data", JOURNAL(""));
    rig->prefix = "prlimit --nofile=80";
    for (size_t round = 0; round < 2; round++) {
        for (size_t host = 0; host < HOSTS; host++)
            add_entries(text("remote-%zu", host), round * 120 + host + 1, round * 120 + 120, HOSTS,
                        .boot = text("%032zx", host / 2 + 1), .clock_seconds = round ? -(int64_t)host : -20);
        if (!round)
            rig_restart(rig);
        assert_each_once(rig, round * 120 + 120, 0);
    }
    rig_stop(rig);
}

Test(journal, files_of_one_boot_are_merged_in_order_and_are_no_copies) {
    add_entries("system", 1, 10000, 2);
    add_entries("user-1000", 2, 10000, 2);
    struct rig *rig = rig_start(JOURNAL(""));
    assert_same_text(rig_await(rig, "", 10000), numbered("line ", 1, 10000));
    add_entries("system", 10001, 10019, 2);
    rig_await(rig, "", 10010);
    add_entries("user-1000", 10002, 10020, 2);
    assert_each_once(rig, 10020, 0);
    rig_stop(rig);
}

Test(journal, a_file_deleted_while_behind_is_read_to_its_end) {
    struct rig *rig = read_ten("old", JOURNAL(""));
    suspend(rig);
    add_entries("old", 11, 20);
    add_entries("new", 21, 30);
    must("rm journal/old.journal");
    kill(rig->pid, SIGCONT);
    assert_each_once(rig, 30, 0);
    rig_stop(rig);
}

Test(journal, a_file_wiped_while_behind_is_a_gap) {
    struct rig *rig = read_ten("test", JOURNAL(""));
    suspend(rig);
    add_entries("test", 100, 110);
    journal_rotate("test", "test@1");
    add_entries("test", 11, 20, .boot = OTHER_BOOT);
    must("truncate -s 0 journal/test@1.journal; rm journal/test@1.journal"); /* Vacuuming frees the blocks too. */
    kill(rig->pid, SIGCONT);
    assert_each_once(rig, 20, 1);
    assert_contains(rig_log(rig), "journal/test.journal went away");
    rig_stop(rig);
}

Test(journal, a_file_made_and_deleted_while_behind_is_a_gap) {
    struct rig *rig = read_ten("first", JOURNAL(""));
    suspend(rig);
    add_entries("second", 100, 110);
    add_entries("third", 11, 20);
    must("rm journal/first.journal journal/second.journal");
    kill(rig->pid, SIGCONT);
    assert_each_once(rig, 20, 1);
    rig_stop(rig);
}

Test(journal, vacuuming_while_stopped_is_a_gap_only_if_entries_went_unread) {
    struct rig *rig = read_ten("test", JOURNAL(""));
    rig_stop(rig);
    journal_rotate("test", "test@1");
    add_entries("test", 11, 20);
    must("rm journal/test@1.journal");
    rig_restart(rig);
    assert_each_once(rig, 20, 0);

    rig_stop(rig);
    add_entries("test", 100, 110);
    journal_rotate("test", "test@2");
    add_entries("test", 21, 30, .boot = OTHER_BOOT);
    must("rm journal/test@2.journal");
    rig_restart(rig);
    assert_each_once(rig, 30, 1);

    rig_stop(rig);
    journal_rotate("test", "test@3");
    add_entries("test", 200, 210);
    journal_rotate("test", "test@4");
    add_entries("test", 31, 40, .boot = OTHER_BOOT);
    must("rm journal/test@4.journal");
    rig_restart(rig);
    assert_each_once(rig, 40, 1);
    assert_contains(rig_log(rig), "the entries just before journal/test.journal");

    rig_stop(rig);
    must("rm journal/test@3.journal");
    add_entries("test", 41, 41, .boot = OTHER_BOOT);
    rig_restart(rig);
    assert_each_once(rig, 41, 0);
    rig_stop(rig);
}

Test(journal, a_file_that_was_left_for_another_is_no_gap_but_one_written_beside_it_is) {
    add_entries("earlier", 1, 5);
    add_entries("system", 6, 10);
    add_entries("user-1000", 11, 20);
    struct rig *rig = rig_start(JOURNAL(""));
    rig_await(rig, "", 20);
    rig_stop(rig);
    add_entries("system", 100, 110);
    must("rm journal/earlier.journal journal/system.journal");
    rig_restart(rig);
    assert_each_once(rig, 20, 1);
    assert_contains(rig_log(rig), "journal/system.journal went away before");
    assert_contains(rig_log(rig), "journal/earlier.journal went away; when last seen");
    rig_stop(rig);
}

Test(journal, another_writer_of_the_same_boot_hides_no_gap) {
    add_entries("busy", 1, 2);
    add_entries("quiet", 3, 5);
    add_entries("busy", 6, 10);
    journal_rotate("busy", "busy@1");
    add_entries("busy", 11, 12);
    add_entries("remote-a", 13, 15, .boot = OTHER_BOOT);
    add_entries("remote-b", 16, 20, .boot = OTHER_BOOT);
    struct rig *rig = rig_start(JOURNAL(""));
    rig_await(rig, "", 20);
    rig_stop(rig);
    add_entries("quiet", 100, 110);
    add_entries("remote-a", 200, 210, .boot = OTHER_BOOT);
    must("rm journal/quiet.journal journal/remote-a.journal");
    rig_restart(rig);
    assert_each_once(rig, 20, 2);
    rig_stop(rig);
}

Test(journal, a_file_that_outgrows_its_mapping_before_it_is_deleted_is_read_or_a_gap) {
    struct rig *rig = read_ten("test", JOURNAL(""));
    suspend(rig);
    add_entries("test", 11, 40000);
    add_entries("new", 40001, 40001);
    must("rm journal/test.journal");
    kill(rig->pid, SIGCONT);
    rig_await(rig, "\"line 40001\"", 1);
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), rig_count(rig, "") < 40001, "%s", rig_log(rig));
    rig_stop(rig);
}

Test(journal, vacuuming_what_matches_leaves_out_is_no_gap) {
    add_entries("test", 1, 2);
    struct rig *rig = rig_start(JOURNAL(", matches: [PRIORITY=3, OWN=x, OWN=y]"));
    add_entries("test", 4, 20, 2);
    add_entries("later", 21, 21);
    rig_await(rig, "", 2);
    rig_stop(rig);
    journal_rotate("test", "test@1");
    add_entries("test", 23, 23);
    must("rm journal/test@1.journal");
    rig_restart(rig);
    cr_assert_str_eq(rig_await(rig, "", 3), "line 1\nline 21\nline 23\n");
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), 0);
    rig_stop(rig);
}

Test(journal, reading_goes_on_without_inotify) {
    struct rig *rig = rig_configure("data", JOURNAL(""));
    add_entries("test", 1, 10);
    for (size_t round = 0; round < 2; round++) {
        rig->prefix = round ? WITH_STUB("no_inotify") " NO_INSTANCES=1" : WITH_STUB("no_inotify");
        rig_restart(rig);
        rig_await(rig, "", round * 20 + 10);
        add_entries("test", round * 20 + 11, round * 20 + 20);
        journal_rotate("test", text("test@%zu", round));
        add_entries("test", round * 20 + 21, round * 20 + 30);
        assert_each_once(rig, round * 20 + 30, 0);
        cr_assert_eq(count_of(rig_log(rig), "inotify cannot watch"), 1);
        rig_stop(rig);
    }
}

/* Three entries share each instant, as the lines do that a service prints at once, so ten end in the middle of one. */
#define add_lines(...) add_entries(__VA_ARGS__, .per_instant = 3)

enum flush_timing { WHILE_RUNNING, IN_STEPS, WHILE_SUSPENDED, WHILE_STOPPED, BEFORE_THE_FIRST_RUN };

static void flush_to_persistent_storage(enum flush_timing timing) {
    struct rig *rig = rig_configure("data", JOURNAL(""));
    add_entries("persistent", 1, 3, .boot = OTHER_BOOT, .clock_seconds = -60);
    add_lines("volatile", 4, 5);
    journal_rotate("volatile", "volatile@1");
    add_lines("volatile", 6, 13);
    if (timing != BEFORE_THE_FIRST_RUN) {
        rig_restart(rig);
        rig_await(rig, "", 13);
    }
    if (timing == WHILE_SUSPENDED)
        suspend(rig);
    if (timing == WHILE_STOPPED)
        rig_kill(rig);
    add_lines("volatile", 14, 20);
    if (timing == IN_STEPS) {
        add_lines("persistent", 4, 8);
        rig_await(rig, "", 20);
        rig_kill(rig);
        rig_restart(rig);
    }
    add_lines("persistent", timing == IN_STEPS ? 9 : 4, 20);
    if (timing == BEFORE_THE_FIRST_RUN)
        rig_restart(rig);
    must("rm journal/volatile*");
    add_lines("persistent", 21, 30);
    if (timing == WHILE_STOPPED)
        rig_restart(rig);
    kill(rig->pid, SIGCONT);
    assert_each_once(rig, 30, 0);
    rig_stop(rig);
}

Test(journal, a_flush_stores_nothing_twice) {
    for (enum flush_timing timing = WHILE_RUNNING; timing <= BEFORE_THE_FIRST_RUN; timing++) {
        flush_to_persistent_storage(timing);
        must("rm -r data journal");
    }
}

Test(journal, a_file_that_has_more_than_the_original_is_no_copy) {
    add_entries("odd", 1, 9, 2);
    struct rig *rig = rig_start(JOURNAL(""));
    rig_await(rig, "", 5);
    add_entries("../all", 1, 10);
    must("mv all.journal journal");
    rig_await(rig, "\"line 10\"", 1);
    cr_assert_str_eq(rig_query(rig, "raw", "level=info"), "line 2\nline 4\nline 6\nline 8\nline 10\n");
    rig_stop(rig);
}

Test(journal, a_file_that_is_copied_restored_or_mounted_late) {
    struct rig *rig = read_ten("test", JOURNAL(""));
    must("cp journal/test.journal backup; cp backup journal/copy.journal");
    add_entries("test", 11, 20);
    assert_each_once(rig, 20, 0);
    rig_stop(rig);
    must("rm journal/*; cp backup journal/test.journal");
    add_entries("test", 21, 25);
    must("mv journal away; mkdir journal");
    rig_restart(rig);
    must("rmdir journal; mv away journal");
    assert_each_once(rig, 25, 0);
    rig_stop(rig);
}

Test(journal, namespaces_are_read_unless_others_are_named) {
    add_entries(MACHINE "/system", 1, 10);
    add_entries(MACHINE ".shop/system", 11, 20);
    add_entries(MACHINE ".mail/system", 21, 30);
    struct rig *rig = rig_start(JOURNAL(", namespaces: [default, shop]"));
    assert_each_once(rig, 20, 0);
    rig_reload(rig, JOURNAL(", namespaces: mail"));
    assert_each_once(rig, 30, 0);
    rig_reload(rig, JOURNAL(""));
    add_entries(MACHINE ".new/system", 31, 40);
    assert_each_once(rig, 40, 0);
    rig_stop(rig);
}

Test(journal, what_cannot_be_read_is_named_once_and_read_when_it_can) {
    add_entries("open", 1, 10);
    add_entries("locked", 11, 20);
    add_entries(MACHINE "/system", 21, 30);
    must("chmod 0 journal/locked.journal journal/" MACHINE "; echo text >journal/text.journal; "
         "head -c 4096 journal/open.journal | tr '\\1-\\377' '\\0' >journal/zeros.journal; touch -d -1hour journal/*");
    struct rig *rig = rig_configure("data", JOURNAL(""));
    rig->prefix = geteuid() ? "" : "setpriv --bounding-set=-dac_override,-dac_read_search";
    rig_restart(rig);
    assert_each_once(rig, 10, 0);
    must("chmod 700 journal/locked.journal journal/" MACHINE);
    assert_each_once(rig, 30, 0);
    static const char *const warnings[] = { "journal/locked.journal: Permission denied",
                                            "journal/" MACHINE ": Permission denied",
                                            "journal/text.journal: it is damaged",
                                            "journal/zeros.journal: it is damaged" };
    for (size_t i = 0; i < COUNT_OF(warnings); i++)
        cr_assert_eq(count_of(rig_log(rig), warnings[i]), 1, "%s", rig_log(rig));
    cr_assert_eq(rig_counter(rig, "inputs/system/read_errors"), COUNT_OF(warnings));
    rig_stop(rig);
}

Test(journal, damage_within_a_file_is_a_gap) {
    add_entries("test", 1, 3000);
    must("at=$(grep -abo 'MESSAGE=line 1500' journal/test.journal | cut -d: -f1); "
         "dd if=/dev/zero of=journal/test.journal bs=1 seek=$at count=2000 conv=notrunc status=none");
    struct rig *rig = rig_start(JOURNAL(""));
    rig_await_counter(rig, "inputs/system/gaps", 1);
    assert_contains(rig_log(rig), "journal/test.journal is damaged: ");
    rig_await(rig, "\"line 3000\"", 1);
    rig_stop(rig);
    add_entries("next", 3001, 3001);
    rig_restart(rig);
    rig_await(rig, "\"line 3001\"", 1);
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), 0);
    rig_stop(rig);
}

Test(journal, random_histories_lose_and_double_nothing) {
    struct dice dice = dice_seeded(13);
    static const char *const files[] = { "system", "user-1000", "remote" };
    size_t count = 10;
    struct rig *rig = read_ten("system", JOURNAL(""));
    for (size_t round = 0; round < 40; round++) {
        size_t writer = roll(&dice, COUNT_OF(files)), added = 1 + roll(&dice, 300), event = roll(&dice, 5);
        add_entries(files[writer], count + 1, count + added, .boot = writer == 2 ? OTHER_BOOT : NULL,
                    .clock_seconds = writer == 2 ? -600 : 0);
        count += added;
        if (event < 2)
            journal_rotate(files[writer], text("%s@%zu", files[writer], round));
        if (event == 0 || event == 2) {
            rig_kill(rig);
            rig_restart(rig);
        }
        if (event == 3) {
            rig_await(rig, "", count);
            must("rm -f journal/*@*");
        }
    }
    assert_each_once(rig, count, 0);
    rig_stop(rig);
}
