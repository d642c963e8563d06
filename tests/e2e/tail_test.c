#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "core/base/file.h"
#include "tests/support/sockets.h"
#include "tests/support/tail_rig.h"

Test(tail, finds_new_files_at_any_depth_and_leaves_out_the_excluded) {
    struct rig *rig = tail_start("**/*.log", "exclude: [\"debug*\"], attrs: {env: prod}, poll_interval: 1h");
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    must("mkdir -p logs/a/b; echo no >logs/a/debug.log; echo no >logs/a/b/c.txt");
    add_lines("a/b/deep.log", 11, 20);
    cr_assert_str_eq(at(rig_await_json(rig, "env=prod input=app", 20), "19/attrs/file"),
                     text("%s/logs/a/b/deep.log", scratch_dir()));
    assert_exact(rig, 20);
    cr_assert_eq(rig_count(rig, "no"), 0);
}

Test(tail, polling_finds_what_inotify_does_not_report) {
    must("mkdir logs elsewhere; touch elsewhere/a; ln elsewhere/a logs/app.log");
    struct rig *rig = tail_start("app.log", "poll_interval: 100ms");
    add_lines("../elsewhere/a", 1, 10);
    assert_exact(rig, 10);
}

static void rotate_with_late_writes(const char *paths) {
    struct rig *rig = tail_start(paths, "rotate_wait: 1m");
    add_lines("app.log", 1, 100);
    rig_await(rig, "", 100);
    rig_freeze(rig);
    add_lines("app.log", 101, 100000);
    must("mv logs/app.log logs/app.log.1; touch logs/app.log");
    kill(rig->pid, SIGCONT);
    rig_await(rig, "", 100000);
    add_lines("app.log.1", 100001, 100100);
    rig_await(rig, "", 100100);
    add_lines("app.log", 100101, 100200);
    assert_exact(rig, 100200);
}

Test(tail, rename_rotation_with_late_writes) {
    rotate_with_late_writes("app.log");
}

Test(tail, rename_rotation_inside_the_pattern) {
    rotate_with_late_writes("app.log*");
}

/* Five rotations that the agent does not see happen. */
static void rotate_unseen(const char *paths, bool is_stopped, const char *then) {
    must("mkdir logs; echo history >logs/app.log.1; touch -d yesterday logs/app.log.1");
    struct rig *rig = tail_start(paths, QUICK);
    add_lines("app.log", 1, 100);
    rig_await(rig, "number", 100);
    is_stopped ? rig_stop(rig) : rig_freeze(rig);
    for (size_t round = 1; round <= 5; round++) {
        add_lines("app.log", round * 100 + 1, round * 100 + 100);
        must("cd logs; for n in 5 4 3 2 1; do for z in '' .gz; do [ ! -e app.log.$n$z ] || mv app.log.$n$z "
             "app.log.$((n + 1))$z; done; done; %s",
             then);
    }
    add_lines("app.log", 601, 700);
    is_stopped ? rig_restart(rig) : (void)kill(rig->pid, SIGCONT);
    assert_exact(rig, 700);
    cr_assert_eq(rig_count(rig, "history"), strchr(paths, '*') != NULL);
}

#define RENAME "mv app.log app.log.1"
#define COPY "cp app.log app.log.1; : >app.log"
#define PACK "; gzip app.log.1"

Test(tail, quick_rotations_while_frozen) {
    rotate_unseen("app.log", false, RENAME);
}

Test(tail, quick_rotations_while_frozen_inside_the_pattern) {
    rotate_unseen("app.log*", false, RENAME);
}

Test(tail, rotations_while_stopped) {
    rotate_unseen("app.log", true, RENAME);
}

Test(tail, rotations_while_stopped_inside_the_pattern) {
    rotate_unseen("app.log*", true, RENAME);
}

Test(tail, rotations_into_gzip_while_stopped) {
    rotate_unseen("app.log", true, RENAME PACK);
}

Test(tail, rotations_into_gzip_while_frozen_inside_the_pattern) {
    rotate_unseen("app.log*", false, RENAME PACK);
}

Test(tail, copies_and_truncations_while_frozen) {
    rotate_unseen("app.log", false, COPY);
}

Test(tail, copies_and_truncations_while_stopped_inside_the_pattern) {
    rotate_unseen("app.log*", true, COPY PACK);
}

Test(tail, an_empty_file_is_filled_and_truncated_unseen) {
    must("mkdir logs; touch logs/app.log");
    struct rig *rig = tail_start("app.log", QUICK);
    rig_stop(rig);
    add_lines("app.log", 1, 100);
    must("cd logs; " COPY PACK);
    add_lines("app.log", 101, 200);
    rig_restart(rig);
    assert_exact(rig, 200);
}

Test(tail, a_copy_inside_the_pattern_is_not_read_again) {
    struct rig *rig = tail_start("app.log*", QUICK);
    add_lines("app.log", 1, 1000);
    rig_await(rig, "", 1000);
    must("head -c 5000 logs/app.log >logs/app.log.1");
    add_lines("app.log", 1001, 1010);
    rig_await(rig, "", 1010);
    must("cp logs/app.log logs/app.log.1");
    add_lines("app.log", 1011, 1020);
    rig_await(rig, "", 1020);
    must(": >logs/app.log");
    add_lines("app.log", 1021, 1030);
    rig_await(rig, "", 1030);
    must("gzip -c logs/app.log.1 >whole; head -c 500 whole >logs/app.log.1.gz");
    add_lines("app.log", 1031, 1040);
    rig_await(rig, "", 1040);
    must("tail -c +501 whole >>logs/app.log.1.gz; rm logs/app.log.1");
    add_lines("app.log", 1041, 1050);
    assert_exact(rig, 1050);
    cr_assert_eq(rig_count(rig, ""), 1051);
}

Test(tail, truncation_is_found_by_content_even_past_the_old_offset) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 1000);
    rig_await(rig, "", 1000);
    rig_freeze(rig);
    must(": >logs/app.log");
    add_lines("app.log", 1001, 3000);
    kill(rig->pid, SIGCONT);
    rig_await(rig, "", 3000);
    must(": >logs/app.log");
    add_lines("app.log", 3001, 3010);
    assert_exact(rig, 3010);
}

Test(tail, a_reused_inode_is_a_new_file_and_a_lost_one_a_gap) {
    struct rig *rig = tail_start("*.log", QUICK);
    add_lines("a.log", 1, 10);
    add_lines("b.log", 11, 20);
    rig_await(rig, "", 20);
    rig_stop(rig);
    must(": >logs/a.log; : >logs/b.log; mv logs/b.log logs/app.log");
    add_lines("a.log", 21, 100);
    rig_restart(rig);
    rig_await(rig, "", 100);
    assert_contains(rig_log(rig), "(a gap)");
    add_lines("app.log", 101, 200);
    assert_exact(rig, 200);
}

Test(tail, a_file_that_only_changed_inode_is_not_read_again) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    rig_stop(rig);
    must("cp logs/app.log moved; mv moved logs/app.log");
    add_lines("app.log", 11, 20);
    rig_restart(rig);
    assert_exact(rig, 20);
}

Test(tail, shared_banners_and_tiny_and_empty_files) {
    const char *banner = repeated("a banner that every file starts with, long enough to fool a hash of the head\n", 30);
    struct rig *rig = tail_configure("*.log*", QUICK);
    write_file("logs/a.log", banner);
    write_file("logs/b.log", banner);
    must("cd logs; seq -f empty%%g.log 400 | xargs touch; echo abc >app.log");
    rig_restart(rig);
    rig_await(rig, "", 61);
    add_lines("a.log", 1, 10);
    rig_await(rig, "number", 10);
    add_lines("b.log", 11, 20);
    rig_await(rig, "number", 20);
    must("mv logs/a.log logs/a.log.1");
    write_file("logs/a.log", banner);
    rig_await(rig, "banner", 90);
    add_lines("app.log", 21, 500);
    cr_assert_null(strstr(rig_log(rig), "warning"));
    assert_exact(rig, 500);
    cr_assert_eq(rig_count(rig, "banner OR abc"), 91);
}

Test(tail, links_are_followed_and_each_target_read_once) {
    must("mkdir -p one two; ln -s one logs; touch one/a.log; ln -s a.log one/app.log");
    struct rig *rig = tail_start("*.log", QUICK ", poll_interval: 100ms");
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    must("touch two/target; ln -sf ../two/target one/app.log");
    add_lines("app.log", 11, 20);
    rig_await(rig, "", 20);
    rig_stop(rig);
    add_lines("app.log", 21, 30);
    must("mv two/target two/target.1");
    add_lines("app.log", 31, 40);
    rig_restart(rig);
    rig_await(rig, "", 40);
    rig_freeze(rig);
    add_lines("app.log", 41, 50);
    must("ln -sfn two logs");
    add_lines("app.log", 51, 60);
    kill(rig->pid, SIGCONT);
    assert_exact(rig, 60);
}

Test(tail, a_size_that_is_stale_for_a_moment_is_no_truncation) {
    struct rig *rig = tail_start("*.log", QUICK);
    add_lines("app.log", 1, 1000);
    rig_await(rig, "", 1000);
    rig_freeze(rig);
    must("tail -c +5001 logs/app.log >rest; truncate -s 5000 logs/app.log; echo seen >logs/other.log");
    kill(rig->pid, SIGCONT);
    rig_await(rig, "seen", 1);
    append_bytes("logs/app.log", read_file("rest"));
    must("truncate -s +17 logs/app.log; echo seen >>logs/other.log");
    rig_await(rig, "seen", 2);
    must("echo 'line number 1001' | dd of=logs/app.log oflag=seek_bytes seek=$(($(stat -c %%s logs/app.log) - 17)) "
         "conv=notrunc");
    assert_exact(rig, 1001);
}

Test(tail, a_deleted_file_is_drained_and_then_closed) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    rig_freeze(rig);
    add_lines("app.log", 11, 20);
    must("printf 'line number 21' >>logs/app.log; rm logs/app.log");
    kill(rig->pid, SIGCONT);
    rig_await(rig, "", 21);
    AWAIT(!strstr(shell("ls -l /proc/%d/fd", rig->pid).out, "app.log"), "the file stays open");
    add_lines("app.log", 22, 30);
    assert_exact(rig, 30);
}

Test(tail, long_lines_are_cut_marked_and_not_read_again) {
    struct rig *rig = rig_start("max_record_size: 1000\ninputs:\n" TAIL_INPUT("paths: app.log"));
    write_file("app.log", text("short\n%s\nx%s\n%s", repeated("a", 1000), repeated("é", 500000), repeated("z", 5000)));
    rig_await(rig, "", 4);
    rig_stop(rig);
    cr_assert_eq(rig_counter(rig, "inputs/app/truncated"), 2);
    append_file("app.log", "zzz\nlast\n");
    rig_restart(rig);
    assert_same_text(rig_await(rig, "", 5),
                     text("short\n%s\nx%s\n%s\nlast\n", repeated("a", 1000), repeated("é", 499), repeated("z", 1000)));
    cr_assert_eq(rig_count(rig, "truncated=true"), 2);
    rig_stop(rig);
}

Test(tail, an_unfinished_line_waits_through_a_restart_and_is_taken_in_the_end) {
    struct rig *rig = tail_start("app.log", QUICK);
    write_file("logs/app.log", "one\ntw");
    rig_await(rig, "", 1);
    rig_stop(rig);
    rig_restart(rig);
    append_file("logs/app.log", text("o\n%s", repeated("x", 600000)));
    cr_assert_str_eq(rig_await(rig, "", 2), "one\ntwo\n");
    rig_stop(rig);
    rig = tail_start("app.log", "line_timeout: 200ms");
    assert_same_text(rig_await(rig, "", 3), text("one\ntwo\n%s\n", repeated("x", 600000)));
    rig_stop(rig);
}

Test(tail, utf16_survives_a_restart_in_the_middle_of_a_character) {
    struct rig *rig = tail_start("app.log", QUICK);
    write_bytes("logs/app.log", SPAN("\xff\xfe"
                                     "a\0\r\0\n\0\x0a"));
    rig_await(rig, "", 1);
    rig_stop(rig);
    append_bytes("logs/app.log", SPAN("\x01\r\0\n\0"));
    rig_restart(rig);
    cr_assert_str_eq(rig_await(rig, "", 2), "a\nĊ\n");
    rig_stop(rig);
}

Test(tail, a_writer_that_keeps_its_offset_leaves_a_hole_that_is_skipped) {
    struct rig *rig = tail_start("app.log", QUICK);
    add_lines("app.log", 1, 10);
    rig_await(rig, "", 10);
    SCOPED_FD int writer = open("logs/app.log", O_WRONLY | O_TRUNC);
    lseek(writer, (off_t)20 << 30, SEEK_SET);
    send_text(writer, numbered("line number ", 11, 20));
    must("head -c 1000000 /dev/zero >>logs/app.log");
    add_lines("app.log", 21, 30);
    rig_await(rig, "", 30);
    cr_assert_gt(rig_counter(rig, "inputs/app/hole_bytes"), 19LL << 30);
    assert_exact(rig, 30);
}

Test(tail, a_containers_line_is_joined_across_a_rotation) {
    struct rig *rig = tail_start("0.log", "rotate_wait: 1m, line_timeout: 1m");
    write_file("logs/0.log", "2026-12-19T08:00:00Z stdout F one\n2026-12-19T08:00:00Z stdout P t\n");
    rig_await(rig, "", 1);
    must("mv logs/0.log logs/0.log.20261219-080000; echo '2026-12-19T08:00:01Z stdout F wo' >logs/0.log");
    cr_assert_str_eq(rig_await(rig, "", 2), "one\ntwo\n");
    rig_stop(rig);
}

Test(tail, a_trace_is_one_record_across_a_kill) {
    const char *frames = repeated("\tat com.example.Thing.run(Thing.java:1)\n", 250);
    struct rig *rig = tail_start("*.log", "multiline: auto, multiline_timeout: 1h, line_timeout: 1h");
    write_file("logs/a.log", text("first\nERROR a\n%s", frames));
    write_file("logs/b.log", text("first\nERROR b\n%s", frames));
    rig_await(rig, "", 2);
    rig_kill(rig);
    append_file("logs/a.log", frames);
    append_file("logs/b.log", frames);
    rig = tail_start("*.log", "multiline: auto, multiline_timeout: 100ms");
    assert_same_text(rig_await(rig, "level=error a", 1), text("ERROR a\n%s%s", frames, frames));
    assert_same_text(rig_await(rig, "level=error b", 1), text("ERROR b\n%s%s", frames, frames));
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 4);
}

Test(tail, ten_thousand_files_on_256_descriptors) {
    struct rig *rig = tail_configure("*.log", QUICK);
    rig->prefix = "prlimit --nofile=256";
    for (int i = 0; i < 10000; i++)
        write_file(text("logs/f%d.log", i), text("first %d\n", i));
    rig_restart(rig);
    rig_await(rig, "first", 10000);
    for (int i = 0; i < 10000; i += 5)
        append_file(text("logs/f%d.log", i), text("second %d\n", i));
    add_lines("app.log", 1, 50000);
    rig_await(rig, "second", 2000);
    cr_assert_null(strstr(rig_log(rig), "warning"), "%s", rig_log(rig));
    assert_exact(rig, 50000);
    cr_assert_eq(rig_count(rig, "first OR second"), 12000);
}

static void skip_old_data(const char *how) {
    must("mkdir logs; printf 'old\nold\nline num' >logs/app.log; touch -d '2 days ago' logs/app.log");
    struct rig *rig = tail_start("*.log", how);
    rig_stop(rig);
    append_file("logs/app.log", "ber 1\n");
    add_lines("other.log", 2, 3);
    must("touch -d '2 days ago' logs/other.log");
    rig_restart(rig);
    rig_await(rig, "number", 3);
    must("mv logs/app.log logs/app.log.1");
    add_lines("app.log", 4, 6);
    assert_exact(rig, 6);
    cr_assert_eq(rig_count(rig, "old"), 0);
}

Test(tail, start_at_the_end_applies_only_to_the_first_files) {
    skip_old_data("start: end");
}

Test(tail, ignore_older_applies_only_to_the_first_files) {
    skip_old_data("ignore_older: 1d");
}

static void restart_bound_by_file_modes(struct rig *rig) {
    rig->prefix = geteuid() == 0 ? "setpriv --bounding-set -dac_override,-dac_read_search" : "";
    rig_restart(rig);
}

Test(tail, an_unreadable_file_is_named_and_read_once_it_can_be) {
    struct rig *rig = tail_configure("app.log", "poll_interval: 100ms");
    add_lines("app.log", 1, 10);
    must("chmod 0 logs/app.log");
    restart_bound_by_file_modes(rig);
    assert_contains(rig_log(rig), "logs/app.log: Permission denied");
    must("chmod 644 logs/app.log");
    assert_exact(rig, 10);
}

Test(tail, an_unreadable_directory_is_named_unless_all_in_it_is_excluded) {
    struct rig *rig = tail_configure("**/*.log", "exclude: [first, second/*, third/**, fourth/debug.log]");
    must("cd logs && mkdir -m 0 first second third fourth");
    add_lines("app.log", 1, 10);
    restart_bound_by_file_modes(rig);
    assert_exact(rig, 10);
    assert_contains(rig_log(rig), "logs/first: Permission denied");
    assert_contains(rig_log(rig), "logs/second: Permission denied");
    assert_contains(rig_log(rig), "logs/fourth: Permission denied");
    cr_assert_eq(count_of(rig_log(rig), "Permission denied"), 3, "%s", rig_log(rig));
    must("chmod 755 logs/*");
}

static void serve_under_logrotate(const char *how) {
    struct rig *rig = rig_configure(
        "data",
        "inputs:\n" TAIL_INPUT("paths: logs/access.log") "stores: {missing: {filter: status=404}, rest: {filter: +}}");
    int port = free_port();
    must("mkdir logs");
    write_file("nginx.conf",
               text("daemon off; master_process off; pid nginx.pid; events {}\n"
                    "http { client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; "
                    "scgi_temp_path t;\n"
                    "access_log logs/access.log; server { listen 127.0.0.1:%d; location / { return 200; } "
                    "location /none { return 404; } } }",
                    port));
    write_file("rotate.conf", text("%s/logs/access.log {\nrotate 9\ncompress\n%s\n}\n", scratch_dir(), how));
    pid_t nginx = spawn("exec nginx -p . -e nginx.err -c nginx.conf");
    AWAIT(is_listening(port), "nginx did not start: %s", read_file("nginx.err").data);
    rig_restart(rig);
    for (int round = 0; round < 4; round++) {
        must("curl -s '127.0.0.1:%d/{page,none}/%d/[1-50]'", port, round);
        /* A line that is written between the copy and the truncation is in neither file. */
        AWAIT(count_of(read_file("logs/access.log").data, text("/none/%d/50 ", round)) || !strstr(how, "copytruncate"),
              "nginx is behind");
        must("logrotate -f -s rotate.state rotate.conf");
    }
    rig_await(rig, "method=GET", 400);
    reap(nginx, SIGTERM);
    rig_stop(rig);
    cr_assert_str_eq(must("logyard query -c data.yaml -o raw | sort -u | wc -l"), "400\n");
    cr_assert_eq(rig_count(rig, ""), 400);
    cr_assert_eq(rig_count(rig, "store=missing path=/none/* source_time>-1h"), 200);
}

Test(tail, nginx_under_logrotate) {
    serve_under_logrotate("create\ndelaycompress\npostrotate\nkill -USR1 $(cat $(dirname $1)/../nginx.pid)\nendscript");
}

Test(tail, nginx_under_logrotate_with_copytruncate) {
    serve_under_logrotate("copytruncate");
}

Test(tail, leaves_out_its_own_output_and_what_another_input_follows) {
    write_file("own.log", "own\n");
    write_file("other.log", "other\n");
    const char *config =
        "inputs: {rest: {type: tail, paths: '*.log*', leftovers: %s}, own: {type: tail, paths: 'own*.log'}}\n"
        "outputs: {copy: {type: file, path: copy.log, start: beginning}}";
    assert_contains(rig_command(rig_configure("data", text(config, "false")), "check -c data.yaml").err,
                    "stored twice");
    struct rig *rig = rig_start(text(config, "true"));
    rig_await_counter(rig, "outputs/copy/sent", 2);
    must("cp copy.log copy.log.1 && echo last >last.log");
    rig_await(rig, "last", 1);
    rig_stop(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "| stats count by input"), "own\t1\nrest\t2\n");
    cr_assert(!strstr(rig_log(rig), "stored twice"));
}

Test(tail, knows_its_own_output_through_a_linked_directory) {
    must("mkdir logs && ln -s logs link && echo first >logs/first.log");
    struct rig *rig = rig_start("inputs: {a: {type: tail, paths: 'logs/*.log'}, b: {type: tail, paths: 'link/*.txt'}}\n"
                                "outputs: {a: {type: file, path: link/copy.log, start: beginning},\n"
                                "          b: {type: file, path: logs/copy.txt, start: beginning}}");
    rig_await_counter(rig, "outputs/a/sent", 1);
    rig_await_counter(rig, "outputs/b/sent", 1);
    must("echo last >logs/last.log && echo last >logs/last.txt");
    rig_await(rig, "last", 2);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "*"), 3);
}
