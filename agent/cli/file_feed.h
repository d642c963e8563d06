/* Reads a whole file or pipe into batches, as `tail` would read it. */
#pragma once

#include "agent/ingest/source.h"
#include "inputs/lines/line_reader.h"

struct file_feed {
    struct line_reader *lines;
    const struct source *source;
    /* Takes over a batch that has been cut and digested. `file_offset` says how far the file has been read. */
    int (*take)(void *context, struct batch *batch, uint64_t file_offset, struct error *error);
    void *context;
};

/* `path` is "-" for stdin. If the file turns out damaged, all that came before the damage has been handed over. */
int file_feed_run(const struct file_feed *feed, const char *path, struct error *error);
