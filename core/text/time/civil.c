#include "core/text/time/civil.h"

#define SECONDS_PER_DAY 86400
#define FIRST_YEAR 1679
#define LAST_YEAR 2261

static bool is_leap(int year) {
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

/* Month 13 gives the length of the year. */
static int days_before_month(int year, int month) {
    static const int days[] = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365 };
    return days[month - 1] + (month > 2 && is_leap(year));
}

/* The days from the start of 1970 to the start of `year`. */
static int64_t days_before_year(int year) {
    unsigned past = (unsigned)year - 1;
    return (int64_t)(past * 365 + past / 4 - past / 100 + past / 400) - 719162;
}

static int64_t floor_divide(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

static int year_of_day(int64_t day) {
    int year = 1971 + (int)floor_divide(day * 400, 146097);
    while (days_before_year(year) > day)
        year--;
    return year;
}

static int64_t resolve_in_year(const struct civil_time *time, int year, const struct zone *zone) {
    int day = days_before_month(year, time->month) + time->day - 1;
    if (year < FIRST_YEAR || year > LAST_YEAR || day >= days_before_month(year, time->month + 1))
        return TIME_UNKNOWN;
    int of_day = time->hour * 3600 + time->minute * 60 + time->second;
    int64_t local = (days_before_year(year) + day) * SECONDS_PER_DAY + of_day;
    return (local - (time->has_offset ? time->offset : zone_offset(zone, local))) * SECOND + time->nanosecond;
}

int64_t civil_resolve(const struct civil_time *time, const struct time_context *context) {
    if (time->month < 1 || time->month > 12 || time->day < 1 || time->hour > 23 || time->minute > 59 ||
        time->second > 60)
        return TIME_UNKNOWN;
    if (time->year)
        return resolve_in_year(time, time->year, context->zone);
    int64_t latest = context->now + DAY;
    int first_try = year_of_day(floor_divide(latest, DAY) + 1);
    /* Leap days can be eight years apart. */
    for (int year = first_try; year >= first_try - 9; year--) {
        int64_t instant = resolve_in_year(time, year, context->zone);
        if (instant != TIME_UNKNOWN && instant <= latest)
            return instant;
    }
    return TIME_UNKNOWN;
}

static struct civil_time civil_from_instant(int64_t instant) {
    int64_t seconds = floor_divide(instant, SECOND), day = floor_divide(seconds, SECONDS_PER_DAY);
    int of_day = (int)(seconds - day * SECONDS_PER_DAY);
    struct civil_time time = {
        .year = year_of_day(day),
        .month = 12,
        .hour = of_day / 3600,
        .minute = of_day / 60 % 60,
        .second = of_day % 60,
        .nanosecond = (int)((instant % SECOND + SECOND) % SECOND),
        .has_offset = true,
    };
    int of_year = (int)(day - days_before_year(time.year));
    while (days_before_month(time.year, time.month) > of_year)
        time.month--;
    time.day = of_year - days_before_month(time.year, time.month) + 1;
    return time;
}

static char *put_field(char *to, int value, int width, char after) {
    for (int i = width; i--; value /= 10)
        to[i] = (char)('0' + value % 10);
    to[width] = after;
    return to + width + 1;
}

void civil_append_instant(struct buffer *out, int64_t instant, int digits) {
    struct civil_time time = civil_from_instant(instant);
    char *to = put_field(buffer_reserve(out, 32), time.year, 4, '-');
    to = put_field(to, time.month, 2, '-');
    to = put_field(to, time.day, 2, 'T');
    to = put_field(to, time.hour, 2, ':');
    to = put_field(to, time.minute, 2, ':');
    to = put_field(to, time.second, 2, '.');
    put_field(to, time.nanosecond, 9, 0);
    if (digits < 0)
        for (digits = 9; digits && to[digits - 1] == '0';)
            digits--;
    to += digits ? digits : -1;
    *to++ = 'Z';
    out->size = (size_t)(to - out->data);
}

void civil_append_in_zone(struct buffer *out, int64_t instant, int digits, const struct zone *zone) {
    int minutes = zone_offset_at(zone, instant) / 60; /* RFC 3339 has no seconds in an offset. */
    int64_t local;
    if (!minutes || __builtin_add_overflow(instant, minutes * MINUTE, &local)) {
        civil_append_instant(out, instant, digits);
        return;
    }
    civil_append_instant(out, local, digits);
    out->size--;
    buffer_format(out, "%c%02d:%02d", minutes < 0 ? '-' : '+', abs(minutes) / 60, abs(minutes) % 60);
}
