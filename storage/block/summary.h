/*
 * A summary says in brief what a block or a chunk holds: enough to skip it, expire it or count it without reading it.
 * It is a plain value.
 */
#pragma once

#include "core/base/wire.h"
#include "core/record/level.h"

struct time_range {
    int64_t earliest, latest;
};

/* A zeroed summary is of no records. */
struct summary {
    uint64_t count;
    uint64_t first_serial, last_serial;
    uint64_t text_size; /* payloads and attributes, before compression */
    uint64_t timed;     /* how many have a source_time; `source` covers only those */
    struct time_range write, ingest, source;
    uint64_t levels[LEVEL_COUNT];
};

void summary_add(struct summary *total, const struct summary *part);
void summary_put(struct buffer *out, const struct summary *summary);
void summary_get(struct wire_reader *reader, struct summary *out);
