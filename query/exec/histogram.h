/*
 * Counts records by time and level in one pass. The buckets widen, in familiar steps such as 5 minutes or an hour,
 * until they cover every time that has been added. A histogram is a plain value of its caller, and has no lock.
 */
#pragma once

#include <stdint.h>

#include "core/record/level.h"
#include "core/text/time/zone.h"

#define HISTOGRAM_MIN_BUCKETS 10
#define HISTOGRAM_MAX_BUCKETS 1000

/* Starts zeroed except for `zone` and `most`, the most buckets to use, which lies between the two limits above. */
struct histogram {
    const struct zone *zone; /* NULL is UTC */
    int64_t
        offset; /* the zone's, at the first time that was covered; it holds for all buckets, as they have one width */
    size_t most, count;
    size_t step_index;
    int64_t first; /* the start of the first bucket, in steps since 1970 */
    uint64_t buckets[HISTOGRAM_MAX_BUCKETS][LEVEL_COUNT];
};

/* Returns the width of a bucket, in milliseconds. */
int64_t histogram_step(const struct histogram *histogram);
/* Returns the start of the first bucket, in milliseconds since 1970. */
int64_t histogram_start(const struct histogram *histogram);
/* Makes sure that there is a bucket for this time, and returns its index. */
size_t histogram_cover(struct histogram *histogram, int64_t time);
void histogram_add(struct histogram *histogram, int64_t time, enum level level);
