#include "core/text/time/zone.h"

#include <fcntl.h>
#include <time.h>

#include "core/base/file.h"
#include "core/base/vector.h"
#include "core/text/time/scan.h"
#include "core/text/time/zone_file.h"

#define ZONE_DIRECTORY "/usr/share/zoneinfo"
#define LAST_YEAR 2099
#define TABLE_END INT64_C(4102444800) /* the end of LAST_YEAR, in seconds since 1970 */
#define STEP (INT64_C(6) * 86400)     /* No zone has changed its offset and changed back within this. */

struct zone_period {
    int64_t start, local_start; /* in seconds since 1970, in UTC and on the zone's clocks */
    int offset;
};

struct zone {
    VECTOR(struct zone_period) periods;
};

static int offset_at(int64_t instant) {
    struct tm local;
    time_t seconds = (time_t)instant;
    return localtime_r(&seconds, &local) ? (int)local.tm_gmtoff : 0;
}

static void add_period(void *context, int64_t instant, int offset) {
    struct zone *zone = context;
    if (!zone->periods.count)
        VECTOR_PUSH(&zone->periods, (struct zone_period){ INT64_MIN, INT64_MIN, offset });
    int before = VECTOR_LAST(&zone->periods)->offset;
    if (offset != before)
        VECTOR_PUSH(&zone->periods, (struct zone_period){ instant, instant + MAX(before, offset), offset });
}

static void read_host_zone(struct zone *zone) {
    tzset();
    int offset = offset_at(0);
    add_period(zone, 0, offset);
    for (int64_t before = 0; before < TABLE_END;) {
        int64_t after = before + STEP;
        if (offset_at(after) != offset) {
            while (after - before > 1) {
                int64_t middle = before + (after - before) / 2;
                *(offset_at(middle) == offset ? &before : &after) = middle;
            }
            add_period(zone, after, offset = offset_at(after));
        }
        before = after;
    }
}

static bool read_named_zone(struct zone *zone, const char *name) {
    SCOPED_MEMORY char *path = memory_format(ZONE_DIRECTORY "/%s", name);
    SCOPED_BUFFER struct buffer bytes = { 0 };
    return !strchr(name, '.') && file_read_all(AT_FDCWD, path, MIB, &bytes) == 0 &&
           zone_file_parse(buffer_span(&bytes), LAST_YEAR, add_period, zone);
}

struct zone *zone_load(const char *name) {
    struct zone *zone = memory_zeroed(sizeof *zone);
    struct civil_time fixed = { 0 };
    struct span rest = span_of(name ? name : "");
    if (!name) {
        read_host_zone(zone);
    } else if (time_scan_zone(&rest, &fixed) && !rest.size) {
        add_period(zone, 0, fixed.offset);
    } else if (!read_named_zone(zone, name)) {
        zone_free(zone);
        return NULL;
    }
    return zone;
}

void zone_free(struct zone *zone) {
    if (zone)
        VECTOR_FREE(&zone->periods);
    free(zone);
}

static int find_offset(const struct zone *zone, int64_t seconds, bool is_local) {
    if (!zone)
        return 0;
    size_t low = 0, high = zone->periods.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        const struct zone_period *period = &zone->periods.items[middle];
        *((is_local ? period->local_start : period->start) <= seconds ? &low : &high) = middle;
    }
    return zone->periods.items[low].offset;
}

int zone_offset(const struct zone *zone, int64_t local) {
    return find_offset(zone, local, true);
}

static int64_t seconds_of(int64_t nanoseconds) {
    return nanoseconds / SECOND - (nanoseconds % SECOND < 0);
}

int zone_offset_at(const struct zone *zone, int64_t instant) {
    return find_offset(zone, seconds_of(instant), false);
}

int64_t zone_bin_start(const struct zone *zone, int64_t instant, int64_t width) {
    int64_t offset = zone_offset_at(zone, instant) * SECOND, local, start;
    if (__builtin_add_overflow(instant, offset, &local) ||
        __builtin_sub_overflow(local, local % width + (local % width < 0 ? width : 0), &local))
        return TIME_UNKNOWN;
    if (width > HOUR)
        offset = zone_offset(zone, seconds_of(local)) * SECOND;
    return __builtin_sub_overflow(local, offset, &start) ? TIME_UNKNOWN : start;
}
