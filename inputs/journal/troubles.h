/* Counts and names the journal files that cannot be read, once for as long as that lasts. One thread owns a list. */
#pragma once

#include "inputs/input.h"

/* Set `sink`; the rest starts zeroed. */
struct journal_troubles {
    struct batch_sink *sink;
    string_list earlier, recent; /* the paths that failed in the previous round, sorted, and in this one */
    size_t new_count;            /* in this round */
};

/* `modified` is the file's modification time in seconds: a file that is just being made is not yet damaged. */
void journal_troubles_note(struct journal_troubles *troubles, const char *path, int status, int64_t modified);
/* Starts a new round, in which every file is tried again. A path that is not noted in a round is forgotten. */
void journal_troubles_next_scan(struct journal_troubles *troubles);
void journal_troubles_free(struct journal_troubles *troubles);
