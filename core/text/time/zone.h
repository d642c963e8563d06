/*
 * A zone is a time zone as a table of offsets. Whoever loads a zone frees it. It never changes, so any thread may read
 * it, without asking the C library again.
 */
#pragma once

#include <stdint.h>

#define ZONE_EXAMPLES "Europe/Berlin, UTC or +02:00"

struct zone;

/*
 * `name` is an IANA name such as "Europe/Berlin", "UTC", an offset such as "+02:00", or NULL for the host's zone.
 * Returns NULL for an unknown name.
 */
struct zone *zone_load(const char *name);
void zone_free(struct zone *zone);

/*
 * Returns the offset, in seconds east of UTC, when the zone's clocks show `local`, which is in seconds since 1970. An
 * hour that occurs twice counts as its first occurrence.
 */
int zone_offset(const struct zone *zone, int64_t local);
/* Returns the offset, in seconds east of UTC, at an instant in nanoseconds. A NULL zone is UTC, here and above. */
int zone_offset_at(const struct zone *zone, int64_t instant);
/*
 * Returns the instant at which the bin that holds `instant` begins, or TIME_UNKNOWN if that is out of range. Bins of
 * `width` nanoseconds count from 1970 on the zone's clocks, so a day may last 23 or 25 hours. An hour that occurs twice
 * has bins of an hour or less twice.
 */
int64_t zone_bin_start(const struct zone *zone, int64_t instant, int64_t width);
