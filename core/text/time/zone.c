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
    int64_t local_start;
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
        VECTOR_PUSH(&zone->periods, (struct zone_period){ INT64_MIN, offset });
    int before = VECTOR_LAST(&zone->periods)->offset;
    if (offset != before)
        VECTOR_PUSH(&zone->periods, (struct zone_period){ instant + MAX(before, offset), offset });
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

int zone_offset(const struct zone *zone, int64_t local) {
    if (!zone)
        return 0;
    size_t low = 0, high = zone->periods.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(zone->periods.items[middle].local_start <= local ? &low : &high) = middle;
    }
    return zone->periods.items[low].offset;
}
