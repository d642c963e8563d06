#include "tests/e2e/journal_files.h"

#include <inttypes.h>

static void run_remote(const char *file, struct span entries) {
    write_bytes("entries", entries);
    must("mkdir -p $(dirname journal/%1$s); LD_LIBRARY_PATH=$(echo $PEERS/usr/lib/*-*/systemd) "
         "SYSTEMD_LOG_TARGET=console systemd-journal-remote --split-mode=none -o $PWD/journal/%1$s.journal - <entries",
         file);
}

void journal_write(struct entries entries) {
    SCOPED_BUFFER struct buffer export = { 0 };
    for (size_t n = entries.first; n <= entries.last; n += MAX(entries.step, 1)) {
        int64_t instant = (int64_t)((n - 1) / MAX(entries.per_instant, 1)) + 1;
        buffer_format(&export,
                      "__REALTIME_TIMESTAMP=%" PRId64 "\n__MONOTONIC_TIMESTAMP=%" PRId64 "\n_BOOT_ID=%s\n"
                      "MESSAGE=line %zu\nPRIORITY=%d\nSYSLOG_FACILITY=3\n_HOSTNAME=web-01\n_COMM=sshd\n_PID=7\n"
                      "_SYSTEMD_UNIT=ssh.service\nOWN=x\n\n",
                      (1797667200 + entries.clock_seconds) * 1000000 + instant, instant,
                      entries.boot ? entries.boot : "0123456789abcdef0123456789abcdef", n, n % 2 ? 3 : 6);
    }
    run_remote(entries.file, buffer_span(&export));
}

/* The header has the sequence's ID at byte 72, and the last sequence number at byte 160. */
void journal_rotate(const char *file, const char *archive) {
    run_remote("../successor", SPAN(""));
    must("for part in 72:16 160:8; do dd if=journal/%1$s.journal of=successor.journal bs=1 skip=${part%%:*} "
         "seek=${part%%:*} count=${part#*:} conv=notrunc status=none; done; "
         "mv journal/%1$s.journal journal/%2$s.journal; mv successor.journal journal/%1$s.journal",
         file, archive);
}

void assert_each_once(const struct rig *rig, size_t count, long long gaps) {
    rig_await(rig, text("\"line %zu\"", count), 1);
    write_file("stored", rig_await(rig, "", count));
    assert_same_text(must("sort -k2n stored"), numbered("line ", 1, count));
    cr_assert_eq(rig_counter(rig, "inputs/system/gaps"), gaps, "%s", rig_log(rig));
}
