/* Pure helpers that find where a msgpack value ends as its bytes arrive, without recursion or allocation. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* All of a scalar, or the part of an array or map that comes before its items. */
struct measure_head {
    uint64_t size;
    uint64_t items;      /* a map's keys included */
    unsigned items_each; /* 0 for a scalar, 1 for an array, 2 for a map */
};

/* Reads the head of the value that `bytes` start with. Returns false if too few bytes have come to tell. */
bool measure_head(struct span bytes, struct measure_head *out);

/* How far one value has been measured. It starts zeroed. */
struct measure {
    uint64_t size;     /* the size so far, which may reach beyond the bytes that have come */
    uint64_t values;   /* how many values were seen, nested ones included */
    uint64_t promised; /* how many items the arrays and maps among them have announced */
};

/* Goes on measuring, and returns whether the value is whole. `bytes` start with the value on every call. */
bool measure_value(struct measure *measure, struct span bytes);
