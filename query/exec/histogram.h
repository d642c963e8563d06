/* Counts by time and level, in one pass: its buckets widen, by steps that people know, until they cover what it is
 * given. */
#pragma once

#include <stdint.h>

#include "core/record/level.h"

#define HISTOGRAM_MIN_BUCKETS 10
#define HISTOGRAM_MAX_BUCKETS 1000

/* Starts zeroed but for `most`, which is within those two. */
struct histogram {
    size_t most, count;
    size_t step_index;
    int64_t first; /* in steps since 1970 */
    uint64_t buckets[HISTOGRAM_MAX_BUCKETS][LEVEL_COUNT];
};

/* In milliseconds. */
int64_t histogram_step(const struct histogram *histogram);
/* Makes sure that there is a bucket for this time, and returns its index. */
size_t histogram_cover(struct histogram *histogram, int64_t time);
void histogram_add(struct histogram *histogram, int64_t time, enum level level);
