/* What becomes of tailed files when the configuration changes, in a reload or while the agent is stopped. */
#include <unistd.h>

#include "tests/support/rig.h"

#define REST "inputs:\n  rest: {type: tail, paths: '*.log*', leftovers: true}\n"

static void assert_only_lines(struct rig *rig, size_t count) {
    rig_await(rig, text("\"line %zu\"", count), 1);
    rig_stop(rig);
    assert_same_text(rig_query(rig, "raw", "line"), numbered("line ", 1, count));
}

Test(tail_change, a_file_that_is_left_out_is_not_read_and_goes_on_when_it_is_back) {
    const char *both = "inputs:\n" TAIL_INPUT("paths: '*.log'") "  own: {type: self}";
    write_file("a.log", "a 1\n");
    write_file("b.log", "b 1\n");
    struct rig *rig = rig_start(both);
    rig_await(rig, "input=app", 2);
    rig_reload(rig, "inputs:\n" TAIL_INPUT(
                        "paths: '*.log', exclude: b.log, poll_interval: 10ms") "  own: {type: self, attrs: {a: b}}");
    for (size_t n = 2; n <= 4; n++) {
        append_file("b.log", text("b %zu\n", n));
        append_file("a.log", text("a %zu\n", n));
        rig_await(rig, "file=*a.log", n);
    }
    cr_assert_eq(rig_count(rig, "file=*b.log"), 1);
    rig_reload(rig, both);
    assert_same_text(rig_await(rig, "file=*b.log", 4), numbered("b ", 1, 4));
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "input=own ready"), 1);
}

Test(tail_change, a_changed_tail_keeps_reading_a_deleted_file) {
    const char *config =
        "memory_limit: 1MiB\ninputs:\n" TAIL_INPUT("paths: '*.log', poll_interval: 20ms, attrs: {v: %s}");
    write_file("app.log", "line 1\n");
    struct rig *rig = rig_start(text(config, "old"));
    rig_await(rig, "*", 1);
    rig_limit_file_size(rig, 1);
    append_file("app.log", numbered("line ", 2, 200000));
    unlink("app.log");
    AWAIT(rig_counter(rig, "inputs/app/pinned_bytes"), "the file is not held open");
    rig_reload(rig, text(config, "new"));
    rig_limit_file_size(rig, UINT64_MAX);
    assert_same_text(rig_await(rig, "*", 200000), numbered("line ", 1, 200000));
    cr_assert_gt(rig_count(rig, "v=new"), 0);
    cr_assert_eq(rig_counter(rig, "inputs/app/gaps"), 0);
    rig_stop(rig);
}

Test(tail_change, start_applies_to_the_files_of_a_new_path_alone) {
    write_file("b.txt", "history\n");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: '*.log', start: end"));
    rig_reload(rig, "inputs:\n" TAIL_INPUT("paths: ['*.log', '*.txt'], start: end"));
    append_file("b.txt", "appended\n");
    rig_await(rig, "appended", 1);
    rig_stop(rig);
    write_file("c.txt", "under a known path\n");
    write_file("d.out", "history\n");
    rig = rig_start("inputs:\n" TAIL_INPUT("paths: ['*.txt', '*.out'], start: end"));
    append_file("d.out", "last\n");
    rig_await(rig, "last OR known", 2);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "*"), 3);
}

Test(tail_change, a_file_passes_to_a_new_input_and_back) {
    write_file("app.log", "line 1\nline ");
    struct rig *rig = rig_start("inputs:\n  rest: {type: tail, paths: '*.log*', leftovers: true, line_timeout: 1h}\n");
    rig_await(rig, "*", 1);
    rig_reload(rig, REST TAIL_INPUT("paths: app.log, start: end, line_timeout: 1h"));
    append_file("app.log", "2\n");
    cr_assert_str_eq(rig_await(rig, "input=app", 1), "line 2\n");
    must("ln app.log app.log.1 && echo line 3 >new && mv new app.log");
    rig_await(rig, "input=app", 2);
    rig_reload(rig, REST);
    append_file("app.log", "line 4\n");
    assert_only_lines(rig, 4);
    cr_assert_eq(rig_count(rig, "input=app"), 2);
}

Test(tail_change, a_new_input_takes_over_through_rotations_while_stopped) {
    write_file("app.log", "line 1\n");
    struct rig *rig = rig_start(REST);
    rig_await(rig, "*", 1);
    rig_stop(rig);
    must("echo line 2 >>app.log && mv app.log app.log.2 && echo line 3 >app.log.1 && echo line 4 >app.log");
    assert_only_lines(rig_start(REST TAIL_INPUT("paths: app.log, start: end")), 4);
}

Test(tail_change, an_input_that_is_renamed_while_stopped_goes_on) {
    write_file("app.log", "line 1\n");
    struct rig *rig = rig_start("inputs: {old: {type: tail, paths: app.log}}");
    rig_await(rig, "*", 1);
    rig_kill(rig);
    append_file("app.log", "line 2\n");
    assert_only_lines(rig_start("inputs: {new: {type: tail, paths: '*.log'}}"), 2);
}

Test(tail_change, inputs_may_swap_their_files) {
    const char *config = "inputs: {a: {type: tail, paths: %s.log}, b: {type: tail, paths: %s.log}}";
    write_file("x.log", "x 1\n");
    write_file("y.log", "y 1\n");
    struct rig *rig = rig_start(text(config, "x", "y"));
    rig_await(rig, "*", 2);
    rig_reload(rig, text(config, "y", "x"));
    must("echo x 2 >>x.log && echo y 2 >>y.log");
    rig_await(rig, "2", 2);
    rig_stop(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "input=a"), "x 1\ny 2\n");
    cr_assert_str_eq(rig_query(rig, "raw", "input=b"), "y 1\nx 2\n");
}

Test(tail_change, a_name_that_was_used_before_mixes_no_positions) {
    const char *config = "inputs: {%s: {type: tail, paths: [%s]}}";
    must("echo other >a.log && echo line 1 >app.log");
    struct rig *rig = rig_start(text(config, "first", "a.log, app.log"));
    rig_await(rig, "*", 2);
    rig_reload(rig, text(config, "second", "app.log"));
    append_file("app.log", "line 2\n");
    rig_await(rig, "line", 2);
    rig_reload(rig, text(config, "first", "app.log"));
    rig_stop(rig);
    must("echo line 3 >>app.log && echo last >>a.log");
    rig = rig_start(text(config, "first", "a.log, app.log"));
    rig_await(rig, "last", 1);
    assert_only_lines(rig, 3);
    cr_assert_eq(rig_count(rig, "other"), 1);
}

Test(tail_change, a_file_that_is_left_out_stays_so_through_rotation) {
    const char *both = "inputs:\n" TAIL_INPUT("paths: '*.log'");
    write_file("b.log", "line 1\n");
    struct rig *rig = rig_start(both);
    rig_await(rig, "*", 1);
    rig_reload(rig, "inputs:\n" TAIL_INPUT("paths: '*.log', exclude: b.log"));
    rig_stop(rig);
    must("echo line 2 >>b.log && mv b.log b.log.1 && echo line 3 >b.log && echo last >c.log");
    rig_restart(rig);
    rig_await(rig, "last", 1);
    cr_assert_eq(rig_count(rig, "line"), 1);
    rig_reload(rig, both);
    assert_only_lines(rig, 3);
}

Test(tail_change, a_wider_pattern_skips_history_but_no_later_generation) {
    must("echo history >app.log.9 && touch -d yesterday app.log.9 && touch app.log");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: app.log, start: end"));
    append_file("app.log", "line 1\n");
    rig_await(rig, "*", 1);
    rig_stop(rig);
    must("echo line 2 >>app.log && mv app.log app.log.2 && echo line 3 >app.log.1 && echo line 4 >app.log");
    rig = rig_start("inputs:\n" TAIL_INPUT("paths: 'app.log*', start: end"));
    assert_only_lines(rig, 4);
    cr_assert_eq(rig_count(rig, "history"), 0);
}

Test(tail_change, a_file_goes_on_under_the_path_that_it_has_moved_to) {
    must("mkdir old && echo line 1 >old/app.log");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: old/app.log"));
    rig_await(rig, "*", 1);
    rig_stop(rig);
    must("mv old new && echo line 2 >>new/app.log");
    rig = rig_start("inputs:\n" TAIL_INPUT("paths: new/app.log"));
    rig_await(rig, "file=*/new/app.log", 1);
    rig_stop(rig);
    must("echo line 3 >>new/app.log && mv new/app.log new/app.log.1 && echo line 4 >new/app.log");
    rig_restart(rig);
    assert_only_lines(rig, 4);
}

Test(tail_change, a_rotated_file_is_finished_after_a_restart_though_its_name_is_excluded) {
    write_file("app.log", "line 1\n");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: '*.log', exclude: '*.1.log', rotate_wait: 1h"));
    rig_await(rig, "*", 1);
    rig_stop(rig);
    must("echo line 2 >>app.log && mv app.log app.1.log");
    rig_restart(rig);
    rig_await(rig, "*", 2);
    rig_stop(rig);
    append_file("app.1.log", "line 3\n");
    rig_restart(rig);
    assert_only_lines(rig, 3);
}

Test(tail_change, two_inputs_of_one_file_merge_into_one_reader) {
    write_file("app.log", "both\n");
    struct rig *rig = rig_start("inputs: {a: {type: tail, paths: app.log}, b: {type: tail, paths: app.log}}");
    rig_await(rig, "*", 2);
    rig_reload(rig, REST);
    append_file("app.log", "line 1\n");
    assert_only_lines(rig, 1);
    cr_assert_eq(rig_count(rig, "both"), 2);
}

Test(tail_change, a_file_passes_from_its_link_to_its_target) {
    must("echo line 1 >app.log && ln -s app.log link");
    struct rig *rig = rig_start("inputs: {links: {type: tail, paths: link}}");
    rig_await(rig, "*", 1);
    rig_stop(rig);
    must("echo line 2 >>app.log && mv app.log app.log.1 && echo line 3 >app.log");
    rig = rig_start("inputs:\n" TAIL_INPUT("paths: app.log"));
    rig_await(rig, "*", 3);
    rig_stop(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "| sort message"), numbered("line ", 1, 3));
}

Test(tail_change, a_file_that_was_renamed_within_a_pattern_goes_by_its_new_name) {
    write_file("x.log", "line 1\n");
    struct rig *rig = rig_start(REST);
    rig_await(rig, "*", 1);
    must("mv x.log app.log && echo other >x.log");
    rig_await(rig, "other", 1);
    rig_reload(rig, REST TAIL_INPUT("paths: app.log"));
    append_file("app.log", "line 2\n");
    rig_await(rig, "input=app", 1);
    rig_reload(rig, REST);
    append_file("app.log", "line 3\n");
    assert_only_lines(rig, 3);
}

Test(tail_change, leftovers_include_names_that_only_look_rotated) {
    must("echo a >app.log && echo b >app.log_2fa && echo c >app2.log.2026-01-01");
    struct rig *rig = rig_start(REST TAIL_INPUT("paths: 'app*.log'"));
    rig_await(rig, "*", 3);
    cr_assert_eq(rig_count(rig, "input=rest"), 2);
    rig_stop(rig);
}
