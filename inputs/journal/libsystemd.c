#include "inputs/journal/libsystemd.h"

#include <inttypes.h>

#include "core/base/memory.h"

struct libsystemd libsystemd;

int libsystemd_load(struct error *error) {
    static const char *const names[] = { LIBSYSTEMD_FUNCTIONS(LIBRARY_NAME) NULL };
    static struct library library = {
        .file = "libsystemd.so.0", .package = "libsystemd0", .names = names, .pointers = &libsystemd
    };
    return library_load(&library, error);
}

static struct journal_id ask_for_id(int (*ask)(sd_id128_t *out)) {
    struct journal_id id = { { 0 } };
    sd_id128_t answer;
    if (ask(&answer) >= 0)
        memcpy(id.bytes, answer.bytes, sizeof id.bytes);
    return id;
}

struct journal_id journal_this_machine(void) {
    return ask_for_id(libsystemd.sd_id128_get_machine);
}

struct journal_id journal_this_boot(void) {
    return ask_for_id(libsystemd.sd_id128_get_boot);
}

void journal_close(sd_journal **journal) {
    if (*journal)
        libsystemd.sd_journal_close(*journal);
    *journal = NULL;
}

/* Before systemd 254, only the cursor tells an entry's sequence number, and in every version only it tells the hash. */
static bool read_mark(sd_journal *journal, struct journal_mark *out) {
    SCOPED_MEMORY char *cursor = NULL;
    struct journal_id sequence;
    return libsystemd.sd_journal_get_cursor(journal, &cursor) >= 0 &&
           journal_cursor_parse(span_of(cursor), &sequence, out);
}

bool journal_step(sd_journal *journal, struct journal_mark *out) {
    return libsystemd.sd_journal_next(journal) > 0 && read_mark(journal, out);
}

bool journal_step_back(sd_journal *journal, struct journal_mark *out) {
    return libsystemd.sd_journal_previous(journal) > 0 && read_mark(journal, out);
}

bool journal_go_to_last(sd_journal *journal, struct journal_mark *out) {
    return libsystemd.sd_journal_seek_tail(journal) >= 0 && journal_step_back(journal, out);
}

static bool go_to_cursor(sd_journal *journal, const char *cursor, struct journal_mark *out) {
    return libsystemd.sd_journal_seek_cursor(journal, cursor) >= 0 && journal_step(journal, out);
}

bool journal_go_to_seqnum(sd_journal *journal, struct journal_id sequence, uint64_t seqnum, struct journal_mark *out) {
    SCOPED_MEMORY char *cursor = memory_format("s=%s;i=%" PRIx64, journal_id_text(sequence).text, seqnum);
    return go_to_cursor(journal, cursor, out);
}

bool journal_go_to_realtime(sd_journal *journal, uint64_t realtime, struct journal_mark *out) {
    SCOPED_MEMORY char *cursor = memory_format("t=%" PRIx64, realtime);
    return go_to_cursor(journal, cursor, out);
}

bool journal_go_to_time(sd_journal *journal, const struct journal_mark *time, struct journal_mark *out) {
    SCOPED_MEMORY char *cursor = memory_format("b=%s;m=%" PRIx64 ";t=%" PRIx64, journal_id_text(time->boot).text,
                                               time->monotonic, time->realtime);
    return go_to_cursor(journal, cursor, out);
}

bool journal_go_to_entry(sd_journal *journal, const struct journal_mark *wanted, struct journal_mark *out) {
    for (bool has_entry = journal_go_to_time(journal, wanted, out);
         has_entry && journal_mark_is_simultaneous(out, wanted); has_entry = journal_step(journal, out))
        if (journal_mark_is_same_entry(out, wanted))
            return true;
    return false;
}
