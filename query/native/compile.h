/*
 * Compiles logyard's own query language into a `struct query`. The text is a filter, with directives such as `last=`
 * and `limit=` among its conditions, and then any number of pipes. Compiling keeps no state, so any thread may do it.
 */
#pragma once

#include "query/plan/query.h"

/* `out` starts zeroed. The caller frees it with query_free, even after an error. */
int query_compile(struct span text, const struct query_options *options, struct query *out, struct error *error);
