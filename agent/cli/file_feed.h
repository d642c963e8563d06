/*
 * Reads a whole file or pipe into batches, splitting it into records as a tail input would. `import` and `digest` use
 * it, on the main thread. The caller owns the line reader and the source.
 */
#pragma once

#include "agent/ingest/source.h"
#include "inputs/lines/line_reader.h"

struct file_feed {
    struct line_reader *lines;
    const struct source *source;
    /* Takes over a batch that has been through router_prepare. `file_offset` says how far the file has been read. */
    int (*take)(void *context, struct batch *batch, uint64_t file_offset, struct error *error);
    void *context;
};

/* `path` is "-" for stdin. If the file turns out damaged, all that came before the damage has been handed over. */
int file_feed_run(const struct file_feed *feed, const char *path, struct error *error);
