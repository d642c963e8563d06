#include "core/time/zone.h"

#include <sys/stat.h>
#include <time.h>

#include "core/time/scan.h"
#include "core/vector.h"

#define ZONE_DIRECTORY "/usr/share/zoneinfo"
#define TABLE_END INT64_C(4102444800) /* the year 2100 */
#define STEP (INT64_C(14) * 86400)    /* No zone has changed its offset and changed back within this. */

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

static void read_periods(struct zone *zone) {
    tzset();
    int offset = offset_at(0);
    VECTOR_PUSH(&zone->periods, (struct zone_period){ INT64_MIN, offset });
    for (int64_t before = 0; before < TABLE_END;) {
        int64_t after = before + STEP;
        if (offset_at(after) != offset) {
            while (after - before > 1) {
                int64_t middle = before + (after - before) / 2;
                *(offset_at(middle) == offset ? &before : &after) = middle;
            }
            int next = offset_at(after);
            VECTOR_PUSH(&zone->periods, (struct zone_period){ after + MAX(offset, next), next });
            offset = next;
        }
        before = after;
    }
}

static void read_named_periods(struct zone *zone, const char *name) {
    const char *current = getenv("TZ");
    SCOPED_MEMORY char *saved = current ? memory_string(span_of(current)) : NULL;
    setenv("TZ", name, 1);
    read_periods(zone);
    if (saved)
        setenv("TZ", saved, 1);
    else
        unsetenv("TZ");
    tzset();
}

static bool is_installed(const char *name) {
    SCOPED_MEMORY char *path = memory_format(ZONE_DIRECTORY "/%s", name);
    struct stat facts;
    return !strchr(name, '.') && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

struct zone *zone_load(const char *name) {
    struct zone *zone = memory_zeroed(sizeof *zone);
    struct civil_time fixed = { 0 };
    struct span rest = span_of(name ? name : "");
    if (!name) {
        read_periods(zone);
    } else if (time_scan_zone(&rest, &fixed) && !rest.size) {
        VECTOR_PUSH(&zone->periods, (struct zone_period){ INT64_MIN, fixed.offset });
    } else if (is_installed(name)) {
        read_named_periods(zone, name);
    } else {
        free(zone);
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
