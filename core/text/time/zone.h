/* A time zone as a table of offsets, which any thread may read without asking the C library again. */
#pragma once

#include <stdint.h>

struct zone;

/*
 * `name` is an IANA name such as "Europe/Berlin", "UTC", an offset such as "+02:00", or NULL for the host's zone.
 * Returns NULL for an unknown name.
 */
struct zone *zone_load(const char *name);
void zone_free(struct zone *zone);

/* Seconds east of UTC when the zone's clocks show `local`, in seconds since 1970. A repeated hour is its first. */
int zone_offset(const struct zone *zone, int64_t local);
