/* Damage, lost files, a full disk and backups, against the real binary. */
#include <signal.h>
#include <sys/resource.h>

#include "core/base/file.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define TAILED "inputs:\n" TAIL_INPUT("paths: app.log")

static void flip_byte(const char *pattern, size_t percent) {
    const char *path = text_of(span_until(span_of(must("ls %s", pattern)), '\n'));
    struct span bytes = read_file(path);
    ((char *)bytes.data)[(bytes.size - 1) * percent / 100] ^= 0x10;
    write_bytes(path, bytes);
}

/* Ten acknowledged requests of ten records each, and so ten frames. */
static struct rig *killed_with_ten_frames(void) {
    struct rig *rig = rig_start("inputs:\n" OTLP_INPUT);
    for (size_t i = 0; i < 10; i++)
        cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER,
                               otlp_json(numbered(repeated("long ", 50), i * 10 + 1, i * 10 + 10)))
                         .status,
                     200);
    rig_kill(rig);
    return rig;
}

Test(damage, a_torn_tail_is_cut_and_the_file_read_again) {
    struct rig *rig = rig_start(TAILED);
    for (size_t round = 1; round <= 3; round++) {
        append_file("app.log", numbered("line ", round * 10 - 9, round * 10));
        rig_await(rig, "", round * 10);
    }
    rig_kill(rig);
    must("truncate -s -60 data/stores/main/*.active; head -c 100 /dev/urandom | tee -a data/stores/main/*.active "
         ">/dev/null");
    rig_restart(rig);
    assert_same_text(rig_await(rig, "", 30), numbered("line ", 1, 30));
    cr_assert_eq(rig_counter(rig, "stores/main/torn_tails"), 1);
    rig_stop(rig);
    cr_assert_eq(rig_command(rig, "verify").code, 0);
}

Test(damage, in_an_active_chunk_costs_one_frame_and_the_file_is_kept) {
    struct rig *rig = killed_with_ten_frames();
    flip_byte("data/stores/main/*.active", 45);
    assert_contains(rig_command(rig, "query").err, "is damaged");
    cr_assert_eq(rig_command(rig, "verify").code, 1);
    for (int start = 0; start < 2; start++) {
        rig_restart(rig);
        cr_assert_eq(rig_command(rig, "seal").code, 0);
        cr_assert_eq(rig_counter(rig, "stores/main/damaged_frames"), start == 0);
        rig_stop(rig);
    }
    struct outcome count = rig_command(rig, "query '* | stats count'");
    cr_assert(count.code == 0 && !strcmp(count.out, "90\n"));
    assert_contains(count.err, ".damaged was damaged before it was sealed");
    cr_assert_eq(rig_command(rig, "verify").code, 1);
    must("rm data/stores/main/*.damaged");
    cr_assert_eq(rig_command(rig, "verify").code, 0);
}

Test(damage, in_the_last_acknowledged_frame_is_not_taken_for_a_torn_write) {
    struct rig *rig = killed_with_ten_frames();
    flip_byte("data/stores/main/*.active", 95);
    rig_command(rig, "seal");
    cr_assert_eq(rig_count(rig, ""), 90);
    must("ls data/stores/main/*.damaged");
}

Test(damage, anywhere_in_a_sealed_chunk_is_found_and_costs_one_block_at_most) {
    struct rig *rig = rig_configure("data", "");
    SCOPED_BUFFER struct buffer lines = { 0 };
    for (size_t i = 0; i < 100000; i++)
        buffer_format(&lines, "line %zu %zx\n", i, i * i * 2654435761U);
    write_bytes("a", buffer_span(&lines));
    must("logyard import -c data.yaml a; mv data sound");
    for (size_t percent = 0; percent <= 100; percent += 5) {
        must("rm -rf data; cp -a sound data; %s", percent % 10 ? "rm data/index.sqlite" : "");
        flip_byte("data/stores/main/*.chunk", percent);
        struct outcome count = rig_command(rig, "query 'line | stats count'"), verified = rig_command(rig, "verify");
        size_t served = strtoul(count.out, NULL, 10);
        cr_assert(count.code == 0 && served >= 100000 - 32768 && (served == 100000 || strstr(count.err, "damaged")),
                  "%zu: %s", percent, count.out);
        cr_assert_eq(verified.code, 1, "%zu", percent);
        assert_contains(verified.out, ".chunk: damaged");
    }
    must("rm -rf data; cp -a sound data; truncate -s -1000 data/stores/main/*.chunk; rm data/index.sqlite");
    cr_assert_geq(rig_count(rig, "line"), 100000 - 32768);
    rig_restart(rig);
    AWAIT(rig_counter(rig, "stores/main/damaged_frames") == 1, "the damage is not counted");
    rig_stop(rig);
}

Test(damage, a_removed_chunk_is_counted_once) {
    struct rig *rig = rig_configure("data", "stores: {main: {rotation: {max_records: 10}}}\n" TAILED);
    write_file("a", numbered("line ", 1, 30));
    must("logyard import -c data.yaml a; rm $(ls data/stores/main/* | sed -n 2p)");
    cr_assert_eq(rig_count(rig, ""), 20);
    assert_contains(rig_command(rig, "verify").out, "missing, with its 10 records");
    for (int start = 0; start < 2; start++) {
        rig_restart(rig);
        rig_stop(rig);
        cr_assert_eq(rig_counter(rig, "stores/main/missing_chunks"), start == 0);
    }
}

static long long indexed_records(void) {
    return strtoll(
        shell("python3 -c 'import sqlite3; print(sqlite3.connect(\"file:data/index.sqlite?mode=ro\", uri=True)"
              ".execute(\"select sum(records) from chunks\").fetchone()[0])'")
            .out,
        NULL, 10);
}

Test(recovery, a_lost_index_or_checkpoint_copy_costs_nothing) {
    static const char *const harms[] = {
        "cp index.sqlite ../stale; rm index.sqlite*",
        "cp ../stale index.sqlite",
        "head -c 9000 /dev/urandom >index.sqlite",
        "dd if=/dev/urandom of=index.sqlite bs=1024 seek=2 count=5 conv=notrunc",
        ": >index.sqlite",
        ": >checkpoint",
        "dd if=/dev/zero of=checkpoint.copy bs=100 count=1 conv=notrunc",
        "truncate -s 30 checkpoint",
        "rm checkpoint lock last-run.json",
    };
    struct rig *rig = rig_start(TAILED);
    for (size_t round = 1; round <= COUNT_OF(harms) + 1; round++) {
        append_file("app.log", numbered("line ", round * 10 - 9, round * 10));
        rig_await(rig, "", round * 10);
        rig_stop(rig);
        cr_assert_eq(indexed_records(), (long long)round * 10, "round %zu", round);
        must("cd data; rm -f index.sqlite-*; %s", round <= COUNT_OF(harms) ? harms[round - 1] : "rm checkpoint*");
        assert_same_text(rig_query(rig, "raw", "input=app"), numbered("line ", 1, round * 10));
        rig_restart(rig);
    }
    /* With both copies gone, lines come twice rather than not at all. */
    assert_contains(rig_log(rig), "may be read a second time");
    rig_await(rig, "", (COUNT_OF(harms) + 1) * 20);
    must("rm data/index.sqlite*; logyard reindex -c data.yaml");
    cr_assert_eq(indexed_records(), (long long)(COUNT_OF(harms) + 1) * 20);
    rig_stop(rig);
}

/* A line that makes the active chunk larger than the tests' limit, however well the lines after it compress. */
static void outgrow_limit(struct rig *rig, const char *path) {
    must("(head -c 9000 /dev/urandom | base64 -w0; echo) >>%s", path);
    rig_await(rig, "", 1);
}

/* A limit on the size of files fails writes as a full disk does, and needs no privilege. */
Test(full_disk, pauses_defers_drops_and_recovers_twice) {
    struct rig *rig =
        rig_configure("data", "memory_limit: 2MiB\napi: {listen: " ANY_PORT "}\n" TAILED SYSLOG_INPUT OTLP_INPUT);
    rig_restart(rig);
    SCOPED_FD int udp = udp_connect(rig_port(rig, "udp"));
    const char *health = text("curl -s 127.0.0.1:%d/health", rig_port(rig, "api:"));
    long long datagrams = 0;
    outgrow_limit(rig, "app.log");
    for (size_t round = 1; round <= 2; round++) {
        rig_limit_file_size(rig, 4096);
        append_file("app.log", numbered("tailed ", round * 50000 - 49999, round * 50000));
        AWAIT(strstr(must("%s", health), "cannot write: File too large"), "the stall does not show");
        write_file("stream", numbered("streamed ", round * 50000 - 49999, round * 50000));
        pid_t sender = spawn("exec bash -c 'cat stream >/dev/tcp/127.0.0.1/%d'", rig_port(rig, "tcp"));
        struct reply reply = http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("refused"));
        cr_assert(reply.status == 503 && strstr(reply.head, "Retry-After"), "%s", reply.head);
        for (long long before = rig_counter(rig, "inputs/net/dropped");
             rig_counter(rig, "inputs/net/dropped") == before;)
            for (int i = 0; i < 100; i++, datagrams++)
                send_text(udp, text("datagram %s", repeated("x", 1000)));
        cr_assert_lt(rig_count(rig, "tailed"), round * 50000);
        rig_limit_file_size(rig, RLIM_INFINITY);
        assert_same_text(rig_await(rig, "tailed", round * 50000), numbered("tailed ", 1, round * 50000));
        assert_same_text(rig_await(rig, "streamed", round * 50000), numbered("streamed ", 1, round * 50000));
        cr_assert_eq(reap(sender, 0), 0);
        cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("taken")).status, 200);
    }
    rig_stop(rig);
    cr_assert_eq((long long)rig_count(rig, "datagram") + rig_counter(rig, "inputs/net/dropped") +
                     rig_counter(rig, "inputs/net/kernel_dropped"),
                 datagrams);
    cr_assert_str_eq(rig_query(rig, "raw", "input=otel"), "taken\ntaken\n");
    cr_assert_eq(rig_command(rig, "verify").code, 0);
}

Test(full_disk, min_free_space_stops_writes_but_not_retention_and_a_stop_loses_no_line) {
    write_file("app.log", numbered("line ", 1, 100000));
    must("echo old | logyard import --data data -");
    for (int i = 0; i < 2; i++) {
        struct rig *rig = rig_start("min_free_space: 1000TiB\nstores: {main: {retention: {max_age: 1s}}}\n" TAILED);
        AWAIT(strstr(rig_command(rig, "status").out, "STALLED") && !rig_count(rig, ""),
              "it does not stall, or not expire");
        assert_contains(rig_log(rig), "min_free_space");
        cr_assert_eq(reap(rig->pid, i ? SIGKILL : SIGTERM), i ? 128 + SIGKILL : 1);
    }
    struct rig *rig = rig_start(TAILED);
    assert_same_text(rig_await(rig, "", 100000), numbered("line ", 1, 100000));
    rig_stop(rig);
}

Test(full_disk, deleted_files_are_held_up_to_a_limit) {
    struct rig *rig =
        rig_start("memory_limit: 1MiB\ninputs:\n" TAIL_INPUT("paths: \"*.log\", max_pinned: 1MB, poll_interval: 50ms"));
    outgrow_limit(rig, "noise.log");
    rig_limit_file_size(rig, 4096);
    write_file("first.log", "first 1\n");
    AWAIT(strstr(rig_log(rig), "cannot write"), "it does not stall");
    append_file("first.log", numbered("first ", 2, 200000));
    AWAIT(rig_counter(rig, "memory/queued") > 200000, "the queue does not fill");
    for (int i = 0; i < 5; i++) {
        write_file("whole", repeated(text("file %d\n", i), 60000));
        must("mv whole app.log");
        AWAIT(strstr(shell("ls -l /proc/%d/fd", rig->pid).out, "app.log\n"), "the file is not opened");
        must("rm app.log");
    }
    AWAIT(rig_counter(rig, "inputs/app/abandoned_bytes") == 3 * 420000, "too much or too little is let go");
    cr_assert_eq(rig_counter(rig, "inputs/app/pinned_bytes"), 2 * 420000);
    rig_limit_file_size(rig, RLIM_INFINITY);
    rig_await(rig, "", 1 + 200000 + 2 * 60000);
    rig_stop(rig);
}

static pid_t spawn_writer(size_t lines) {
    return spawn(
        "exec python3 -c 'import time\nwith open(\"app.log\", \"a\", 1) as log:\n for n in range(1, %zu + 1):\n"
        "  log.write(f\"line {n}\\n\"); n %% 50 or time.sleep(0.002)'",
        lines);
}

/* Returns the number of the last line. */
static size_t assert_unbroken(const char *lines) {
    size_t first = strtoul(lines + MIN(strlen(lines), 5), NULL, 10), count = count_of(lines, "\n");
    assert_same_text(lines, count ? numbered("line ", first, first + count - 1) : "");
    return first + count - (count > 0);
}

#define CHURNING                                                                                                     \
    "sync_interval: 10ms\nstores:\n  all: {rotation: {max_records: 150}}\n  recent: {rotation: {max_records: 400}, " \
    "retention: {max_chunks: 5}}\n"

Test(concurrency, queries_stay_right_while_chunks_seal_merge_and_expire) {
    struct rig *rig = rig_start(CHURNING TAILED);
    pid_t writer = spawn_writer(60000);
    for (size_t seen = 0; seen < 60000;) {
        struct outcome all = rig_command(rig, seen % 3 ? "query -o raw" : "query -o raw reverse=true store=all | tac");
        size_t last = assert_unbroken(all.out);
        cr_assert(last >= seen && last == count_of(all.out, "\n") && !*all.err, "%s", all.err);
        seen = last;
        assert_unbroken(rig_command(rig, "query -o raw reverse=true store=recent | tac").out);
        cr_assert_eq(rig_command(rig, "verify").code, 0);
    }
    reap(writer, 0);
    AWAIT(rig_counter(rig, "stores/all/merged_chunks") && rig_counter(rig, "stores/recent/expired"),
          "nothing merged or expired");
    rig_stop(rig);
}

Test(backup, is_consistent_under_load_and_an_agent_goes_on_from_it) {
    struct rig *rig = rig_start(CHURNING TAILED);
    pid_t writer = spawn_writer(40000);
    for (size_t i = 1; i <= 4; i++) {
        rig_await(rig, "", i * 5000);
        must("logyard backup -c data.yaml copy%zu", i);
    }
    reap(writer, 0);
    cr_assert_eq(rig_command(rig, "backup copy1").code, 1);
    rig_stop(rig);
    for (size_t i = 1; i <= 4; i++) {
        struct rig *restored = rig_configure(text("copy%zu", i), CHURNING TAILED);
        size_t last = assert_unbroken(rig_query(restored, "raw", "store=all"));
        cr_assert(last >= i * 5000 && last == assert_unbroken(rig_query(restored, "raw", "store=recent")));
        cr_assert_eq(rig_command(restored, "verify").code, 0);
        rig_restart(restored);
        assert_same_text(rig_await(restored, "store=all", 40000), numbered("line ", 1, 40000));
        rig_stop(restored);
    }
}

Test(damage, that_indexing_meets_is_counted) {
    struct rig *rig = rig_configure("data", "");
    must("head -c 30000 /dev/urandom | base64 | logyard import --data data - && "
         "printf xxxxxxxx | dd of=$(ls data/stores/main/*) bs=1 seek=15000 conv=notrunc status=none");
    rig_restart(rig);
    cr_assert_eq(rig_command(rig, "reindex").code, 0);
    cr_assert_eq(rig_counter(rig, "stores/main/damaged_frames"), 1);
    assert_contains(rig_log(rig), "is damaged");
    rig_stop(rig);
}
