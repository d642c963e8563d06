/* One result: a record that a search has found, or a row that a pipe has made. */
#pragma once

#include "core/record/record.h"
#include "storage/block/chunk_id.h"

struct hit {
    struct record record; /* with the texts that were asked for; a table's row has its cells as attributes */
    const char *store;
    const struct chunk_id *origin; /* NULL unless it is a stored record */
    uint64_t weight;  /* how many records it stands for: more than 1 only in a tally, which has just the level */
    bool is_context;  /* it is no match, but next to one */
    bool follows_gap; /* in its source, it does not come right after the result before it */
};

/* A table's cell, or a field that a pipe has set; its type is ATTR_EMPTY if there is none. */
struct attr hit_cell(const struct hit *row, struct span name);

/* For a pipe that holds results back. What hit_load gives points into the bytes. */
void hit_save(struct buffer *out, const struct hit *hit);
struct hit hit_load(struct span bytes);
