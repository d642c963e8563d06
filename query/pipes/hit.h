/*
 * A hit is one result: a record that a search has found, or a row that a pipe has made. A hit owns nothing. What it
 * points to lasts only during the call that hands it on, so a pipe that holds rows back saves them.
 */
#pragma once

#include "core/record/record.h"
#include "storage/block/chunk_id.h"

struct hit {
    struct record record; /* with the texts that were asked for; a table's row has its cells as attributes */
    const char *store;
    const struct chunk_id *origin; /* NULL unless it is a stored record */
    uint64_t weight;  /* how many records the hit stands for; more than 1 only in a tally, a count of one level */
    bool is_context;  /* the record is not a match, but is near one */
    bool follows_gap; /* records of its source lie between this result and the one before */
};

/* Returns a table's cell, or a field that a pipe has set. Its type is ATTR_EMPTY if there is none. */
struct attr hit_cell(const struct hit *row, struct span name);

/* Serialise a hit and read it back. The hit that hit_load returns points into `bytes`. */
void hit_save(struct buffer *out, const struct hit *hit);
struct hit hit_load(struct span bytes);
