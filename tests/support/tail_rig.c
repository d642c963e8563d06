#include "tests/support/tail_rig.h"

#include <signal.h>

struct rig *tail_configure(const char *paths, const char *more) {
    must("mkdir -p logs");
    return rig_configure("data", text("inputs:\n" TAIL_INPUT("paths: [\"logs/%s\"], %s"), paths, more));
}

struct rig *tail_start(const char *paths, const char *more) {
    struct rig *rig = tail_configure(paths, more);
    rig_restart(rig);
    return rig;
}

void add_lines(const char *name, size_t first, size_t last) {
    append_file(text("logs/%s", name), numbered("line number ", first, last));
}

void assert_exact(struct rig *rig, size_t count) {
    assert_same_text(rig_await(rig, "number", count), numbered("line number ", 1, count));
    rig_stop(rig);
    rig_restart(rig);
    append_file("logs/app.log", "the end\n");
    rig_await(rig, "end", 1);
    rig_stop(rig);
    assert_same_text(rig_query(rig, "raw", "number"), numbered("line number ", 1, count));
    cr_assert_eq(rig_count(rig, "end"), 1);
}

void rig_freeze(const struct rig *rig) {
    kill(rig->pid, SIGSTOP);
    AWAIT(strstr(read_file(text("/proc/%d/stat", rig->pid)).data, ") T "), "the agent does not stop");
}
