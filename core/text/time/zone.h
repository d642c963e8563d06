/*
 * A zone is a time zone as a table of offsets. Whoever loads a zone frees it. It never changes, so any thread may read
 * it, without asking the C library again.
 */
#pragma once

#include <stdint.h>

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
