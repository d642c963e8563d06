/* Finds where a msgpack value ends, as its bytes arrive, without recursion or memory. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* All of a scalar, or the part of an array or map that comes before its items. */
struct measure_head {
    uint64_t size;
    uint64_t items;      /* a map's keys included */
    unsigned items_each; /* 0 for a scalar, 1 for an array, 2 for a map */
};

/* False if too few bytes have come to tell. */
bool measure_head(struct span bytes, struct measure_head *out);

/* Starts zeroed. */
struct measure {
    uint64_t size;     /* so far; it may lie beyond the bytes that have come */
    uint64_t values;   /* seen so far, nested ones included */
    uint64_t promised; /* by the arrays and maps among them */
};

/* `bytes` start with the value, and hold all that they held last time. Returns whether it is whole. */
bool measure_value(struct measure *measure, struct span bytes);
