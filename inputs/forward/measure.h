/*
 * Finds where a msgpack value ends, as its bytes arrive. msgpack-c allocates by the sizes that a value claims, so it is
 * given only values that are all there, and whose parts have been counted.
 */
#pragma once

#include <stdint.h>

#include "core/span.h"

/* Starts zeroed. */
struct measure {
    uint64_t size;     /* so far; it may lie beyond the bytes that have come */
    uint64_t values;   /* seen so far, nested ones included */
    uint64_t promised; /* by the arrays and maps among them */
};

/* `bytes` start with the value, and hold all that they held last time. Returns whether it is whole. */
bool measure_value(struct measure *measure, struct span bytes);
