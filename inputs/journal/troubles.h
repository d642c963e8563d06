/*
 * Counts and logs the journal files that cannot be read, each only once for as long as it stays unreadable. The file
 * set owns the list, and uses it on the journal thread.
 */
#pragma once

#include "inputs/input.h"

/* The owner sets `sink`; the rest starts zeroed. */
struct journal_troubles {
    struct batch_sink *sink;
    string_list earlier, recent; /* the paths that failed in the previous scan, sorted, and in this one */
    size_t new_count;            /* how many paths have failed in this scan for the first time */
};

/* Notes a failure. `modified` is the file's modification time in seconds: a file just being made is not yet damaged. */
void journal_troubles_note(struct journal_troubles *troubles, const char *path, int status, int64_t modified);
/* Starts a new scan, in which every file is tried again. A path that is not noted in a scan is forgotten. */
void journal_troubles_next_scan(struct journal_troubles *troubles);
void journal_troubles_free(struct journal_troubles *troubles);
