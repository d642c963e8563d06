/*
 * Lists every field of a row that has a value, each name once. For LogsQL that includes _time, _msg, _stream and
 * _stream_id. The caller owns a listing, and reuses it from row to row on one thread.
 */
#pragma once

#include "core/base/intern.h"
#include "core/record/attr_groups.h"
#include "query/pipes/hit.h"
#include "query/pipes/value.h"

struct field_listing {
    void (*visit)(void *context, struct span name, struct span value);
    void *context;
    bool is_table;
    enum dialect dialect;
    /* These start zeroed. */
    struct intern seen;
    struct attr_groups attrs;
    struct buffer text;
};

void field_listing_run(struct field_listing *listing, const struct hit *row);
void field_listing_free(struct field_listing *listing);
