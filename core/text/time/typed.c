#include "core/text/time/typed.h"

#include <time.h>

#include "core/text/number.h"
#include "core/text/time/scan.h"

static struct tm local_day(int64_t now, int days_later) {
    time_t seconds = (time_t)(now / SECOND);
    struct tm local = { 0 };
    localtime_r(&seconds, &local);
    struct tm noon = { .tm_year = local.tm_year, .tm_mon = local.tm_mon, .tm_mday = local.tm_mday + days_later };
    timegm(&noon);
    return noon;
}

static void set_day(struct civil_time *time, struct tm day) {
    time->year = day.tm_year + 1900;
    time->month = day.tm_mon + 1;
    time->day = day.tm_mday;
}

static bool take_word(struct span *text, struct span word) {
    if (!span_equal_caseless(span_first(*text, word.size), word))
        return false;
    *text = span_skip(*text, word.size);
    return true;
}

/* A date, a time of day, or both; seconds are optional. */
static bool read_civil(struct span text, int64_t now, struct civil_time *time) {
    bool yesterday = take_word(&text, SPAN("yesterday"));
    bool has_day = yesterday || take_word(&text, SPAN("today"));
    if (has_day || !(has_day = time_scan_numeric_date(&text, time)))
        set_day(time, local_day(now, yesterday ? -1 : 0));
    if (has_day && !span_take(&text, 'T') && !span_take(&text, 't') && !span_take(&text, ' ')) {
        time_scan_zone(&text, time);
        return !text.size;
    }
    if (time_scan_clock(&text, time))
        return !text.size;
    if (!time_scan_digits(&text, 1, 2, &time->hour) || !span_take(&text, ':') ||
        !time_scan_digits(&text, 2, 2, &time->minute))
        return false;
    text = span_trim_start(text);
    time_scan_zone(&text, time);
    return !text.size;
}

int time_local_offset(const struct civil_time *time) {
    struct tm local = { .tm_year = time->year - 1900,
                        .tm_mon = time->month - 1,
                        .tm_mday = time->day,
                        .tm_hour = time->hour,
                        .tm_min = time->minute,
                        .tm_isdst = -1 };
    mktime(&local);
    return (int)local.tm_gmtoff;
}

int64_t time_typed(struct span text, int64_t now) {
    struct span rest = text;
    int64_t value;
    if (time_scan_epoch(&rest, &value) && !rest.size)
        return value;
    rest = text;
    if (take_word(&rest, SPAN("now")) && !rest.size)
        return now;
    int sign = span_take(&rest, '-') ? -1 : span_take(&rest, '+') ? 1 : 0;
    if (sign)
        return number_parse_duration(rest, &value) ? now + sign * value : TIME_UNKNOWN;
    struct civil_time time = { 0 };
    if (!read_civil(text, now, &time))
        return TIME_UNKNOWN;
    if (!time.has_offset)
        time.offset = time_local_offset(&time);
    time.has_offset = true;
    return civil_resolve(&time, &(struct time_context){ .now = now });
}
