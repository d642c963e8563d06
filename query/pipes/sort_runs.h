/* Sorted runs of entries in a temporary file that has no name, and their merge. An entry starts with its key, as bytes.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/error.h"
#include "core/base/vector.h"

struct sort_run {
    uint64_t offset, end;
    struct buffer ahead;
    size_t taken;      /* of `ahead` */
    struct span entry; /* the one that is next; empty at the end */
};

/* Set `fd` to -1; the rest starts zeroed. */
struct sort_runs {
    int fd;
    uint64_t size;
    struct buffer unwritten;
    VECTOR(struct sort_run) runs;
    struct sort_run *given; /* its entry was the last one given */
    bool is_merging;
};

int sort_entries_compare(struct span a, struct span b);

/* Adds to the run that is being written. */
int sort_runs_add(struct sort_runs *runs, struct span entry, struct error *error);
int sort_runs_end_run(struct sort_runs *runs, struct error *error);
/* Returns 1 and the least entry of all runs, which lasts until the next call; or 0 at the end. */
int sort_runs_next(struct sort_runs *runs, struct span *out, struct error *error);
void sort_runs_free(struct sort_runs *runs);
