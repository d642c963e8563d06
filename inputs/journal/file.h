/*
 * One journal file, known by the ID in its header, which is read from its position on. The file set owns it, and only
 * the journal thread uses it. These are its states:
 *
 *   UNSEEN     (stored, or out of reach)  -- listed -->  BEHIND, or CAUGHT_UP if it is complete
 *   BEHIND     -- at its end -->  CAUGHT_UP  -- changed -->  BEHIND
 *   any        -- cannot be opened -->  UNSEEN
 *   any        -- no longer listed, and nothing more can be read -->  GONE  -- listed again -->  as from UNSEEN
 */
#pragma once

#include <sys/stat.h>

#include "core/base/vector.h"
#include "inputs/journal/header.h"
#include "inputs/journal/libsystemd.h"

enum journal_file_state { JOURNAL_UNSEEN, JOURNAL_BEHIND, JOURNAL_CAUGHT_UP, JOURNAL_GONE };

/* Whether a file repeats the entries that were read from another one. */
struct journal_overlap {
    struct journal_id other;
    uint64_t start;        /* the sequence number of the first entry that it repeats, or 0 */
    uint64_t other_seqnum; /* how far the other file had been read when that was found */
};

struct journal_file {
    struct journal_id id;
    enum journal_file_state state;
    struct journal_position position;
    bool is_unsaved; /* the position has changed since it was last put into a batch */

    bool is_listed; /* the latest scan has found the file */
    struct stat info;
    struct journal_header header;

    int fd;                   /* open along with `journal`, to read the header even after a deletion */
    sd_journal *journal;      /* NULL while the file is closed */
    bool was_read;            /* an entry was read since the file was opened */
    bool is_at_next;          /* `journal` is at the entry `next`, which has not been read */
    struct journal_mark next; /* without `is_at_next`, an estimate by which the file waits for its turn */
    VECTOR(struct journal_overlap) overlaps;
};

typedef VECTOR(struct journal_file *) journal_file_list;

/* Takes over the position's path. */
struct journal_file *journal_file_new(struct journal_id id, struct journal_position position);
void journal_file_free(struct journal_file *file);

/* Whether the file's path still leads to this file. */
bool journal_file_is_in_place(const struct journal_file *file);
/* Whether the file's writer has moved on to another file. */
bool journal_file_is_finished(const struct journal_file *file);
/* Takes note of the file as it is now. It is BEHIND if it has changed. */
void journal_file_observe(struct journal_file *file, const struct stat *info, const struct journal_header *header);
/* Reads the header again, and observes it. False if the file is out of reach or has been wiped. */
bool journal_file_refresh(struct journal_file *file);

/* Opens a handle for looking something up, which leaves the file's own where it is. -ESTALE if the file has moved. */
int journal_file_view(const struct journal_file *file, sd_journal **out);
/* Opens the file at its position. Fields are cut at about `max_field_size`. Fails like journal_file_view. */
int journal_file_open(struct journal_file *file, size_t max_field_size);
void journal_file_close(struct journal_file *file);
/* Goes to the next unread entry of an open file, if it is not there yet. False at the end. */
bool journal_file_peek(struct journal_file *file);
/* Moves the position past the entry that journal_file_peek has found. */
void journal_file_pass(struct journal_file *file);
