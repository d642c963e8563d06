/*
 * The journal files of one input, and their positions. It follows the files as they appear, are renamed and go, and
 * counts a gap wherever entries went unread or may have. The reader owns the set, and uses it on the journal thread.
 */
#pragma once

#include "inputs/journal/file.h"
#include "inputs/journal/listing.h"
#include "inputs/journal/troubles.h"

struct journal_file_set {
    struct batch_sink *sink;
    struct journal_listing listing;
    struct journal_troubles troubles;
    journal_file_list files;
    int64_t next_scan;        /* on the steady clock */
    size_t unheard_deletions; /* files that the last scan missed before inotify had reported their deletion */
    uint64_t gone_order;      /* the highest `gone_order` among the positions */
    string_list forgotten;    /* the keys of the positions to remove */
    char *old_cursor;         /* the cursor of version 0.1, for as long as there is no file to apply it to */
    bool owes_start, needs_checkpoint, has_reported_polling;
};

/* Takes up the positions in `stored`, and scans. `config` and `sink` must outlive the set. */
void journal_file_set_init(struct journal_file_set *set, const struct journal_config *config, struct batch_sink *sink,
                           const struct batch *stored);
void journal_file_set_free(struct journal_file_set *set);
/* Looks at what has changed. Afterwards the files that may have unread entries are BEHIND. */
void journal_file_set_update(struct journal_file_set *set);
/*
 * The reader calls one of these two when a file that is BEHIND gives no more entries. Neither adds or removes a file.
 */
void journal_file_set_reached_end(struct journal_file_set *set, struct journal_file *file);
void journal_file_set_failed_to_open(struct journal_file_set *set, struct journal_file *file, int status);
/* Adds the positions that have changed to the batch. */
void journal_file_set_save(struct journal_file_set *set, struct batch *batch);
