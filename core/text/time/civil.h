/*
 * A civil time is a date and a time of day as people write them. An instant is nanoseconds since 1970 in UTC. This
 * module converts between the two.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/clock.h"
#include "core/text/time/zone.h"

struct civil_time {
    int year; /* 0 if none was written */
    int month, day, hour, minute, second, nanosecond;
    int offset; /* seconds east of UTC */
    bool has_offset;
};

/* What completes a time that was written without a zone or a year. */
struct time_context {
    const struct zone *zone; /* NULL is UTC */
    int64_t now;
};

/*
 * Returns the instant, or TIME_UNKNOWN if there is no such date or 64 bits of nanoseconds cannot hold it. A missing
 * year is the latest that puts the instant at most 24 hours after now.
 */
int64_t civil_resolve(const struct civil_time *time, const struct time_context *context);

/* Appends RFC 3339 in UTC with `digits` of fraction, or with as many as it needs if `digits` is negative. */
void civil_append_instant(struct buffer *out, int64_t instant, int digits);
/* Does the same with the zone's clock time and offset. A NULL zone is UTC. */
void civil_append_in_zone(struct buffer *out, int64_t instant, int digits, const struct zone *zone);
