/*
 * Compiles logyard's own query language into a `struct query`. The text is a filter, with directives such as `last=`
 * and `limit=` among its conditions, and then any number of pipes. Compiling keeps no state, so any thread may do it.
 */
#pragma once

#include "query/plan/query.h"

/* What a caller adds to the text of a query. A zeroed struct adds nothing. */
struct query_options {
    const struct time_range *times; /* the range that `time` must lie in; may be NULL */
    bool is_only_filter;            /* pipes, order and limit are checked, and then left out */
    bool prefers_newest;            /* unless the text gives an order, records come newest first */
    uint64_t limit;                 /* the most results to give; 0 for no limit */
    uint64_t after;                 /* a serial to go on after, as with after=; 0 for none */
};

/* `out` starts zeroed. The caller frees it with query_free, even after an error. */
int query_compile(struct span text, const struct query_options *options, struct query *out, struct error *error);
