/*
 * The external part of a merge sort. A run is a sorted sequence of entries, each of which starts with its key. All runs
 * are first written to one unlinked temporary file, and then merged. The sort stage owns the runs and their file, and
 * uses them on the pipeline's thread.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/error.h"
#include "core/base/vector.h"

struct sort_run {
    uint64_t offset, end;
    struct buffer ahead;
    size_t taken;      /* how many bytes of `ahead` have been consumed */
    struct span entry; /* the run's next entry; empty at the end of the run */
};

/* Set `fd` to -1; the rest starts zeroed. */
struct sort_runs {
    int fd;
    uint64_t size;
    struct buffer unwritten;
    VECTOR(struct sort_run) runs;
    struct sort_run *given; /* the run whose entry sort_runs_next returned last */
    bool is_merging;
};

int sort_entries_compare(struct span a, struct span b);

/* Adds an entry to the run that is being written. */
int sort_runs_add(struct sort_runs *runs, struct span entry, struct error *error);
int sort_runs_end_run(struct sort_runs *runs, struct error *error);
/* Returns 1 and the least entry of all runs, which lasts until the next call; or 0 at the end. */
int sort_runs_next(struct sort_runs *runs, struct span *out, struct error *error);
void sort_runs_free(struct sort_runs *runs);
