/*
 * How far one journal file has been read, and the stored form of that (docs/format.md). Each file has its own position,
 * because no order of entries holds across files: clocks are set back, and hosts deliver late. A journal file owns its
 * position, and the functions here do no I/O.
 */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"

#define JOURNAL_COUNT_UNKNOWN UINT64_MAX

/* The ID of a file, a sequence or a boot. */
struct journal_id {
    uint8_t bytes[16];
};

struct journal_id_text {
    char text[33];
};

/* What identifies an entry. A copy of it in another file differs only in `seqnum`. */
struct journal_mark {
    uint64_t seqnum; /* 0 for no entry */
    struct journal_id boot;
    uint64_t monotonic, realtime, hash;
    uint64_t ordinal; /* its place, from 1, among the file's entries that have the same monotonic time */
};

struct journal_position {
    struct journal_id sequence;     /* A rotated file and its successor number their entries in the same sequence. */
    uint64_t head, tail;            /* the file's first and last sequence number, when it was last seen */
    struct journal_mark last;       /* the last entry that was read */
    uint64_t count;                 /* how many entries there are up to `last`, or JOURNAL_COUNT_UNKNOWN */
    struct journal_mark boot_first; /* the file's first entry from the same boot as `last` */
    uint64_t boot_count;            /* how many from `boot_first` to `last`, or JOURNAL_COUNT_UNKNOWN */
    bool is_complete;               /* the file gets no more entries, and all have been read */
    uint64_t gone_order;            /* 0, or its place among the files that have gone */
    uint64_t inode;
    char *path; /* owned by the position */
};

static inline bool journal_id_equal(struct journal_id a, struct journal_id b) {
    return !memcmp(a.bytes, b.bytes, sizeof a.bytes);
}

static inline bool journal_mark_is_simultaneous(const struct journal_mark *a, const struct journal_mark *b) {
    return a->monotonic == b->monotonic && journal_id_equal(a->boot, b->boot);
}

static inline bool journal_mark_is_same_entry(const struct journal_mark *a, const struct journal_mark *b) {
    return a->hash == b->hash && a->realtime == b->realtime && journal_mark_is_simultaneous(a, b);
}

/* These two convert an ID from and to 32 hex digits. */
bool journal_id_parse(struct span text, struct journal_id *out);
struct journal_id_text journal_id_text(struct journal_id id);

/* Reads a cursor as libsystemd writes it. The mark's ordinal is 1. */
bool journal_cursor_parse(struct span cursor, struct journal_id *sequence, struct journal_mark *out);

/* Moves the position past the file's next entry. */
void journal_position_pass(struct journal_position *position, const struct journal_mark *entry);

void journal_position_encode(const struct journal_position *position, struct buffer *out);
bool journal_position_decode(struct span state, struct journal_position *out);
