/* Files that are not what their names suggest, and paths that lead nowhere. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/file.h"
#include "tests/support/tail_rig.h"

#define POLLED QUICK ", poll_interval: 100ms"

static const char *status_text(const struct rig *rig) {
    return rig_command(rig, "status").out;
}

Test(tail_identity, dated_files_with_one_equal_line_are_each_read) {
    struct rig *rig = tail_start("*", QUICK);
    for (size_t day = 1; day <= 3; day++) {
        write_file(text("logs/backup.log.2026121%zu", day), "backup done\n");
        rig_await(rig, "backup", day);
    }
    rig_stop(rig);
    must("rm logs/*; echo 'backup done' >logs/backup.log.20261214; echo 'backup done' >logs/backup.log");
    rig_restart(rig);
    rig_await(rig, "backup", 5);
    cr_assert_eq(rig_counter(rig, "inputs/app/copies"), 0);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "backup"), 5);
}

Test(tail_identity, equal_generations_that_were_rotated_unseen_are_each_read) {
    struct rig *rig = tail_start("job.log", QUICK);
    write_file("logs/job.log", "started\ndone\n");
    rig_await(rig, "done", 1);
    rig_stop(rig);
    for (int day = 1; day <= 3; day++)
        must("cd logs; sleep 0.02; gzip <job.log >job.log-2026122%d.gz; sleep 0.02; printf 'started\ndone\n' >job.log",
             day);
    rig_restart(rig);
    rig_await(rig, "done", 4);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 8);
}

static void rotate_equal_runs(const char *paths, const char *then, size_t lines) {
    struct rig *rig = tail_start(paths, QUICK);
    add_lines("job.log", 1, lines);
    rig_await(rig, "", lines);
    rig_freeze(rig);
    for (int day = 1; day <= 3; day++) {
        must("cd logs; day=job.log-2026122%d; sleep 0.02; %s; sleep 0.02", day, then);
        add_lines("job.log", 1, lines);
    }
    kill(rig->pid, SIGCONT);
    rig_await(rig, "", 4 * lines);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 4 * lines);
}

Test(tail_identity, equal_runs_that_were_renamed_unseen_are_each_read) {
    rotate_equal_runs("job.log", "mv job.log $day", 3);
}

Test(tail_identity, equal_runs_that_were_compressed_unseen_are_each_read) {
    rotate_equal_runs("job.log", "mv job.log $day; gzip $day", 3);
}

Test(tail_identity, long_equal_runs_that_were_copied_unseen_are_each_read) {
    rotate_equal_runs("*", "cp job.log $day; : >job.log", 1000);
}

Test(tail_identity, a_longer_run_after_a_deletion_is_read_whole) {
    struct rig *rig = tail_start("*.log", QUICK);
    add_lines("build-1.log", 1, 1000);
    rig_await(rig, "", 1000);
    add_lines("../next", 1, 1001);
    must("rm logs/build-1.log; mv next logs/build-2.log");
    rig_await(rig, "file=*/build-2.log", 1001);
    must("rm logs/build-2.log");
    rig_await_counter(rig, "inputs/app/files", 0);
    add_lines("build-2.log", 1, 1002);
    rig_await(rig, "", 3003);
    rig_stop(rig);
}

Test(tail_identity, a_new_neighbour_with_the_same_header_is_not_read) {
    struct rig *rig = tail_start("app.log", POLLED);
    write_file("logs/app.log", "time,level,message\n");
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 11);
    must("sleep 0.02; printf 'time,level,message\nnot ours\n' >logs/app.2.log");
    for (size_t line = 11; line <= 14; line++) { /* Each takes the writer's 200 ms, which leaves time for scans. */
        add_lines("app.log", line, line);
        rig_await(rig, "number", line);
    }
    assert_exact(rig, 14);
    cr_assert_eq(rig_count(rig, "ours"), 0);
}

Test(tail_identity, small_generations_are_known_in_another_directory) {
    must("mkdir -p logs/old");
    struct rig *rig = tail_start("{app.log,old/*}", QUICK);
    static const char *const rotations[] = { "mv app.log old/app.log.1; gzip old/app.log.1",
                                             "cp app.log old/app.log.2; : >app.log" };
    for (size_t i = 0; i < COUNT_OF(rotations); i++) {
        add_lines("app.log", i * 20 + 1, i * 20 + 10);
        rig_await(rig, "", i * 20 + 10);
        rig_stop(rig);
        add_lines("app.log", i * 20 + 11, i * 20 + 20);
        must("cd logs; %s", rotations[i]);
        rig_restart(rig);
    }
    assert_exact(rig, 40);
}

static void rotate_beside(const char *name, const char *neighbour) {
    struct rig *rig = tail_configure(name, POLLED);
    write_file(text("logs/%s", neighbour), "not ours\n");
    rig_restart(rig);
    for (size_t round = 0; round < 3; round++) {
        add_lines(name, round * 10 + 1, round * 10 + 10);
        rig_await(rig, "number", round * 10 + 10);
        must("cd logs; echo not ours >>%s; mv %s %s.%zu; echo not ours >>%s", neighbour, name, name, round + 7,
             neighbour);
    }
    add_lines(name, 31, 40);
    rig_await(rig, "number", 40);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 40);
}

Test(tail_identity, a_neighbour_with_another_number_is_not_read) {
    rotate_beside("web-01", "web-02");
}

Test(tail_identity, a_neighbour_with_the_name_of_a_rotated_file_is_not_read) {
    rotate_beside("web.log", "web.log.2");
}

Test(tail_identity, a_copy_is_counted_and_named) {
    struct rig *rig = tail_start("*", QUICK);
    add_lines("app.log", 1, 100);
    rig_await(rig, "", 100);
    must("cp logs/app.log logs/app.log.1");
    rig_await_counter(rig, "inputs/app/copies", 1);
    AWAIT(strstr(status_text(rig), "logs/app.log.1 is a copy of "), "%s", status_text(rig));
    assert_exact(rig, 100);
}

Test(tail_identity, a_lookalike_is_read_whole_and_the_operator_told) {
    struct rig *rig = tail_start("*", QUICK);
    add_lines("first.log", 1, 1000);
    rig_await(rig, "", 1000);
    add_lines("second.log", 1, 1000);
    rig_await(rig, "", 2000);
    cr_assert_eq(rig_counter(rig, "inputs/app/lookalikes"), 1);
    assert_contains(rig_log(rig), "logs/second.log begins with the same lines as");
    rig_stop(rig);
}

/* The tracker's property test lets hours pass in between. */
Test(tail_identity, a_generation_that_the_kubelet_compresses_later_is_known) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 100);
    rig_await(rig, "", 100);
    must("cd logs; touch -d '2 hours ago' app.log; mv app.log app.log.20261221-100000");
    add_lines("app.log", 101, 200);
    rig_await(rig, "", 200);
    rig_stop(rig);
    must("cd logs; gzip <app.log.20261221-100000 >app.log.20261221-100000.gz; rm app.log.20261221-100000; "
         "mv app.log app.log.20261221-120000");
    add_lines("app.log", 201, 300);
    rig_restart(rig);
    assert_exact(rig, 300);
}

Test(tail_identity, a_large_generation_is_known_through_gzip) {
    struct rig *rig = tail_start("*", QUICK);
    must("head -c 1500000 /dev/urandom | od -An -v -tx8 -w64 >logs/big.log");
    size_t lines = count_of(read_file("logs/big.log").data, "\n");
    rig_await(rig, "", lines);
    rig_stop(rig);
    must("cd logs; mv big.log big.log.1; gzip big.log.1");
    add_lines("app.log", 1, 10);
    rig_restart(rig);
    assert_exact(rig, 10);
    cr_assert_eq(rig_count(rig, ""), lines + 11);
}

Test(tail_identity, a_directory_that_was_made_and_rotated_while_stopped_is_read_oldest_first) {
    struct rig *rig = tail_start("**/*.log", QUICK);
    rig_stop(rig);
    must("mkdir logs/pod");
    add_lines("pod/0.log.20261221-090000", 1, 10);
    add_lines("pod/0.log.20261221-100000", 11, 20);
    add_lines("pod/0.log", 21, 30);
    must("cd logs/pod; touch -d '1 hour ago' 0.log.2*; gzip 0.log.20261221-090000; touch *.gz");
    rig_restart(rig);
    assert_exact(rig, 30);
    cr_assert_eq(rig_count(rig, "file=*/pod/0.log"), 30);
}

Test(tail_identity, generations_with_the_date_before_the_extension_are_found) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    rig_stop(rig);
    must("mv logs/app.log logs/app-2026-12-20.log");
    add_lines("app-2026-12-21.log", 11, 20);
    add_lines("app.log", 21, 30);
    rig_restart(rig);
    assert_exact(rig, 30);
}

static size_t read_calls(const struct rig *rig) {
    return strtoul(strstr(read_file(text("/proc/%d/io", rig->pid)).data, "syscr: ") + 7, NULL, 10);
}

Test(tail_identity, churn_takes_reads_in_proportion_to_the_files) {
    const size_t count = 1000;
    const char *banner = repeated("a banner that all of the files share, longer than a head\n", 20);
    scratch_in_memory();
    struct rig *rig = tail_start("*.log", QUICK);
    for (size_t round = 1; round <= 2; round++) {
        must("rm -f logs/*");
        for (size_t i = 0; i < count; i++)
            write_file(text("logs/job-%zu-%zu.log", round, i),
                       text("%s%s", i % 2 ? banner : "", numbered(text("round%zu file %zu line ", round, i), 1, 200)));
        rig_await(rig, text("round%zu", round), count * 200);
    }
    cr_assert_lt(read_calls(rig), 2 * count * 30);
    cr_assert_eq(rig_counter(rig, "inputs/app/gaps"), 0);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "line"), 2 * count * 200);
}

Test(tail_identity, each_path_that_leads_nowhere_gets_one_warning) {
    must("mkdir -p logs/till logs/desk pods; ln -s /nonexistent/0.log pods/a.log; mkfifo pipe; "
         "echo one >logs/till/a.log; echo two >logs/desk/b.log");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("poll_interval: 10ms, paths: ['none/*.log', 'pods/*.log', pipe, "
                                                       "'x.log,y.log', 'logs/{till/a,desk/b}.log', later.log]"));
    rig_await(rig, "", 2);
    append_file("logs/till/a.log", "three\n");
    rig_await(rig, "", 3);
    static const char *const causes[] = { "none/*.log: its directory does not exist",
                                          "pods/a.log: it is a link to /nonexistent/0.log", "pipe: it is a named pipe",
                                          "x.log,y.log: no file matches it" };
    for (size_t i = 0; i < COUNT_OF(causes); i++) {
        cr_assert_eq(count_of(rig_log(rig), causes[i]), 1, "%s", rig_log(rig));
        assert_contains(status_text(rig), causes[i]);
    }
    cr_assert_eq(count_of(rig_log(rig), "warning"), COUNT_OF(causes), "%s", rig_log(rig));
    assert_contains(status_text(rig), "later.log matches no file yet");
    cr_assert_eq(rig_counter(rig, "inputs/app/files"), 2);
    must("mkdir none; echo four >none/c.log");
    rig_await(rig, "", 4);
    AWAIT(!strstr(status_text(rig), causes[0]), "the note stays");
    rig_stop(rig);
}

static void fill_space(const char *make) {
    struct rig *rig = tail_configure("app.log", "line_timeout: 50ms, start: end");
    must("%s", make);
    SCOPED_FD int fd = open("logs/app.log", O_RDWR);
    char *mapped = mmap(NULL, MIB, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0), *end = stpcpy(mapped, "history\n");
    rig_restart(rig);
    for (size_t line = 1; line <= 4; line++) {
        const char *next = numbered("line number ", line, line);
        if (line % 2)
            cr_assert_gt(pwrite(fd, next, strlen(next), end - mapped), 0);
        else
            stpcpy(end, next);
        end += strlen(next);
        rig_await(rig, "", line);
    }
    rig_stop(rig);
    stpcpy(end, numbered("line number ", 5, 3000));
    munmap(mapped, MIB);
    rig_restart(rig);
    assert_same_text(rig_await(rig, "", 3000), numbered("line number ", 1, 3000));
    cr_assert_eq(rig_counter(rig, "inputs/app/hole_bytes") + rig_counter(rig, "inputs/app/gaps"), 0);
    assert_exact(rig, 3000);
}

Test(tail_identity, zeros_at_the_end_are_space_to_come) {
    fill_space("head -c 1048576 /dev/zero >logs/app.log");
}

Test(tail_identity, a_sparse_end_is_space_to_come) {
    fill_space("truncate -s 1G logs/app.log");
}

static void leave_and_return(const char *come_back) {
    struct rig *rig = tail_configure("*.log", POLLED);
    must("cd logs; echo history | tee app.log.1 | gzip >app.log.2.gz");
    add_lines("app.log", 1, 50);
    rig_restart(rig);
    rig_await(rig, "", 50);
    rig_stop(rig);
    must("mv logs away; mkdir logs");
    for (int starts = 0; starts < 2; starts++) {
        if (starts)
            rig_stop(rig);
        rig_restart(rig);
        cr_assert_eq(rig_counter(rig, "inputs/app/missing_files"), 1);
    }
    assert_contains(status_text(rig), "logs/app.log is missing");
    must("%s", come_back);
    rig_await_counter(rig, "inputs/app/missing_files", 0);
    add_lines("app.log", 51, 51);
    rig_await(rig, "", 51);
    cr_assert_eq(rig_counter(rig, "inputs/app/gaps"), 0);
    assert_exact(rig, 51);
    cr_assert_eq(rig_count(rig, "history"), 0);
}

Test(tail_identity, a_position_waits_for_a_late_mount) {
    leave_and_return("mv -T away logs");
}

Test(tail_identity, a_position_waits_for_a_restored_volume) {
    leave_and_return("cp -r away restored; mv -T restored logs");
}

Test(tail_identity, a_missing_file_is_a_gap_once_another_has_its_name) {
    struct rig *rig = tail_start("app.log", POLLED);
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    rig_stop(rig);
    must("rm logs/app.log");
    rig_restart(rig);
    cr_assert_eq(rig_counter(rig, "inputs/app/gaps"), 0);
    add_lines("app.log", 11, 20);
    rig_await_counter(rig, "inputs/app/gaps", 1);
    assert_exact(rig, 20);
}

Test(tail_identity, a_longer_copy_in_the_files_place_goes_on) {
    struct rig *rig = tail_start("*", QUICK);
    add_lines("app.log", 1, 100);
    rig_await(rig, "", 100);
    for (size_t last = 101; last <= 103; last++) {
        add_lines(last % 2 ? "../next" : "app.log.new", 1, last);
        must("mv %s logs/app.log", last % 2 ? "next" : "logs/app.log.new");
        rig_await(rig, "", last);
    }
    assert_exact(rig, 103);
}

Test(tail_identity, a_file_that_is_written_anew_at_the_same_length_is_read_again) {
    const char *half = numbered("step ", 1, 20000);
    struct rig *rig = tail_start("job.log", QUICK);
    write_file("logs/job.log", text("%sFAIL\n%s", half, half));
    rig_await(rig, "", 40001);
    rig_freeze(rig);
    write_file("logs/job.log", text("%sPASS\n%s", half, half));
    kill(rig->pid, SIGCONT);
    rig_await(rig, "", 80002);
    rig_stop(rig);
    write_file("logs/job.log", text("%sSKIP\n%s", half, half));
    rig_restart(rig);
    rig_await(rig, "", 120003);
    rig_stop(rig);
    must("touch logs/job.log");
    rig_restart(rig);
    append_file("logs/job.log", "LAST\n");
    rig_await(rig, "LAST", 1);
    rig_stop(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "NOT step"), "FAIL\nPASS\nSKIP\nLAST\n");
}

Test(tail_identity, a_small_file_that_is_written_anew_and_longer_is_read_again) {
    const char *half = numbered("step ", 1, 500);
    struct rig *rig = tail_start("job.log", QUICK);
    write_file("logs/job.log", text("%sFAIL\n%s", half, half));
    rig_await(rig, "", 1001);
    rig_freeze(rig);
    write_file("logs/job.log", text("%sPASS\n%sLAST\n", half, half));
    kill(rig->pid, SIGCONT);
    cr_assert_str_eq(rig_await(rig, "NOT step", 3), "FAIL\nPASS\nLAST\n");
    rig_stop(rig);
}

Test(tail_identity, other_packings_are_skipped_with_a_warning) {
    struct rig *rig = tail_start("*", QUICK);
    add_lines("app.log", 1, 1000);
    rig_await(rig, "", 1000);
    must("cd logs; bzip2 -c app.log >a.bz2; python3 -m zipfile -c b.zip app.log; tar czf c.tgz app.log; "
         "mv app.log app.log.1; xz app.log.1");
    add_lines("app.log", 1001, 1010);
    rig_await_counter(rig, "inputs/app/read_errors", 4);
    assert_contains(rig_log(rig), "logs/app.log.1.xz: it is an archive, or packed with something other");
    assert_exact(rig, 1010);
    cr_assert_eq(rig_count(rig, ""), 1011);
}

Test(tail_identity, a_kill_right_after_start_at_the_end_skips_nothing) {
    const char *config = "inputs:\n" TAIL_INPUT("paths: [%s], start: end");
    must("echo history | tee a.log >b.log");
    struct rig *rig = rig_configure("data", text(config, "a.log"));
    rig->prefix = WITH_STUB("slow_checkpoint");
    rig_restart(rig);
    rig_kill(rig);
    append_file("a.log", "one\n");
    rig_restart(rig);
    rig_await(rig, "one", 1);
    rig_reload(rig, text(config, "a.log, b.log"));
    rig_kill(rig);
    append_file("b.log", "two\n");
    rig_restart(rig);
    cr_assert_str_eq(rig_await(rig, "", 2), "one\ntwo\n");
    rig_stop(rig);
}

Test(tail_identity, the_pieces_of_a_containers_line_are_not_stored_unmasked) {
    const char *config = "inputs:\n" TAIL_INPUT("paths: logs/0.log, rotate_wait: 1h, line_timeout: 1h, poll_interval: "
                                                "50ms") "digesters: [{type: redact, fields: [password]}]";
    must("mkdir logs");
    write_file("logs/0.log", "2026-12-19T08:00:00Z stdout F one\n2026-12-19T08:00:00Z stdout P password=hunter2 t\n");
    struct rig *rig = rig_start(config);
    rig_await(rig, "", 1);
    must("mv logs/0.log logs/0.log.20261219-080000; echo '2026-12-19T08:00:01Z stdout P w' >logs/0.log");
    AWAIT(strstr(shell("ls -l /proc/%d/fd", rig->pid).out, "logs/0.log\n"), "the new file is not opened");
    rig_stop(rig);
    cr_assert_str_eq(shell("grep -rl hunter2 data").out, "");
    append_file("logs/0.log", "2026-12-19T08:00:02Z stdout F o\n");
    rig_restart(rig);
    rig_await(rig, "two", 1);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 2);
    cr_assert_eq(rig_count(rig, "hunter2"), 0);
}
