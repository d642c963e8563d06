#include "core/text/time/pattern.h"

#include "core/text/time/scan.h"

#define CONVERSIONS "YymdebBhaAHIpMSfLzZsFT%"

struct reading {
    struct span rest;
    struct civil_time time;
    int64_t epoch;
};

int time_pattern_check(const char *pattern, struct error *error) {
    bool has_day = false, has_month = false;
    for (const char *at = strchr(pattern, '%'); at; at = strchr(at + 2, '%')) {
        if (!at[1] || !strchr(CONVERSIONS, at[1]))
            return error_set(error, -EINVAL, "%.2s is no conversion; after a %% write one of %s", at, CONVERSIONS);
        has_day |= strchr("deFs", at[1]) != NULL;
        has_month |= strchr("mbBhFs", at[1]) != NULL;
    }
    if (!has_day || !has_month)
        return error_set(error, -EINVAL, "the format has no %s; write it like \"%%d/%%m/%%Y %%H:%%M:%%S\"",
                         has_day ? "month" : "day");
    return 0;
}

static bool take_half_of_day(struct span *text, struct civil_time *time) {
    bool afternoon = span_equal_caseless(span_first(*text, 2), SPAN("pm"));
    if (!afternoon && !span_equal_caseless(span_first(*text, 2), SPAN("am")))
        return false;
    time->hour = time->hour % 12 + (afternoon ? 12 : 0);
    *text = span_skip(*text, 2);
    return true;
}

/* Abbreviations such as CST mean different zones in different countries, so the input's zone applies to them. */
static bool take_zone_name(struct span *text, struct civil_time *time) {
    if (time_scan_zone(text, time) || time_scan_zone_name(text, time))
        return true;
    size_t size = 0;
    while (ascii_is_upper(span_at(*text, size)))
        size++;
    *text = span_skip(*text, size);
    return size > 0;
}

static bool take_pattern(struct reading *reading, const char *pattern);

static bool take_conversion(struct reading *reading, char conversion) {
    struct span *text = &reading->rest;
    struct civil_time *time = &reading->time;
    switch (conversion) {
    case 'Y':
        return time_scan_digits(text, 4, 4, &time->year);
    case 'y':
        if (!time_scan_digits(text, 2, 2, &time->year))
            return false;
        time->year += time->year < 69 ? 2000 : 1900;
        return true;
    case 'm':
        return time_scan_digits(text, 1, 2, &time->month);
    case 'd':
    case 'e':
        span_take(text, ' ');
        return time_scan_digits(text, 1, 2, &time->day);
    case 'b':
    case 'B':
    case 'h':
        return time_scan_month(text, &time->month);
    case 'a':
    case 'A':
        return time_scan_weekday(text);
    case 'H':
    case 'I':
        return time_scan_digits(text, 1, 2, &time->hour);
    case 'p':
        return take_half_of_day(text, time);
    case 'M':
        return time_scan_digits(text, 1, 2, &time->minute);
    case 'S':
        return time_scan_digits(text, 1, 2, &time->second);
    case 'f':
    case 'L':
        return time_scan_fraction(text, &time->nanosecond);
    case 'z':
        return time_scan_zone(text, time);
    case 'Z':
        return take_zone_name(text, time);
    case 's':
        return time_scan_epoch(text, &reading->epoch);
    case 'F':
        return take_pattern(reading, "%Y-%m-%d");
    case 'T':
        return take_pattern(reading, "%H:%M:%S");
    default:
        return span_take(text, '%');
    }
}

static bool take_pattern(struct reading *reading, const char *pattern) {
    for (; *pattern; pattern++) {
        if (*pattern == ' ')
            reading->rest = span_trim_start(reading->rest);
        else if (*pattern == '%' ? !take_conversion(reading, *++pattern) : !span_take(&reading->rest, *pattern))
            return false;
    }
    return true;
}

int64_t time_pattern_read(const char *pattern, struct span text, const struct time_context *context) {
    struct reading reading = { .rest = text, .epoch = TIME_UNKNOWN };
    if (!take_pattern(&reading, pattern))
        return TIME_UNKNOWN;
    return reading.epoch != TIME_UNKNOWN ? reading.epoch : civil_resolve(&reading.time, context);
}
