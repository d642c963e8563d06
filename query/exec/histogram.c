#include "query/exec/histogram.h"

#include "core/base/assert.h"
#include "core/base/clock.h"
#include "core/base/memory.h"

/*
 * The widths of a bucket. Each divides the next, so that buckets merge whole. At the last width, fewer than
 * HISTOGRAM_MIN_BUCKETS cover every possible time.
 */
static const int64_t steps[] = {
    MILLISECOND,
    5 * MILLISECOND,
    10 * MILLISECOND,
    50 * MILLISECOND,
    100 * MILLISECOND,
    500 * MILLISECOND,
    SECOND,
    5 * SECOND,
    10 * SECOND,
    30 * SECOND,
    MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    30 * MINUTE,
    HOUR,
    3 * HOUR,
    6 * HOUR,
    12 * HOUR,
    DAY,
    7 * DAY,
    28 * DAY,
    364 * DAY,
    3640 * DAY,
    36400 * DAY,
};

int64_t histogram_step(const struct histogram *histogram) {
    return steps[histogram->step_index] / MILLISECOND;
}

int64_t histogram_start(const struct histogram *histogram) {
    return histogram->first * histogram_step(histogram) - histogram->offset / MILLISECOND;
}

static int64_t divide_down(int64_t number, int64_t by) {
    return number / by - (number % by < 0);
}

static void widen(struct histogram *histogram) {
    ASSERT(histogram->step_index + 1 < COUNT_OF(steps));
    int64_t factor = steps[histogram->step_index + 1] / steps[histogram->step_index],
            first = divide_down(histogram->first, factor);
    size_t to = 0;
    for (size_t from = 0; from < histogram->count; from++) {
        to = (size_t)(divide_down(histogram->first + (int64_t)from, factor) - first);
        for (size_t level = 0; level < LEVEL_COUNT && to != from; level++) {
            histogram->buckets[to][level] += histogram->buckets[from][level];
            histogram->buckets[from][level] = 0;
        }
    }
    histogram->step_index++;
    histogram->first = first;
    histogram->count = to + 1;
}

size_t histogram_cover(struct histogram *histogram, int64_t time) {
    int64_t local;
    if (!histogram->count)
        histogram->offset = zone_offset_at(histogram->zone, time) * SECOND;
    if (__builtin_add_overflow(time, histogram->offset, &local))
        local = time;
    for (;; widen(histogram)) {
        int64_t place = divide_down(local, steps[histogram->step_index]);
        histogram->first = histogram->count ? histogram->first : place;
        size_t earlier = (size_t)MAX(histogram->first - place, 0),
               count = MAX(histogram->count + earlier, (size_t)MAX(place - histogram->first + 1, 0));
        if (count > histogram->most)
            continue;
        if (earlier) {
            memmove(histogram->buckets + earlier, histogram->buckets, histogram->count * sizeof *histogram->buckets);
            memset(histogram->buckets, 0, earlier * sizeof *histogram->buckets);
            histogram->first = place;
        }
        histogram->count = count;
        return (size_t)(place - histogram->first);
    }
}

void histogram_add(struct histogram *histogram, int64_t time, enum level level) {
    histogram->buckets[histogram_cover(histogram, time)][level]++;
}
