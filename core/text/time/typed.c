#include "core/text/time/typed.h"

#include <time.h>

#include "core/text/number.h"
#include "core/text/time/scan.h"

static _Thread_local const struct zone *reader_zone;

void time_set_reader_zone(const struct zone *zone) {
    reader_zone = zone;
}

static struct tm local_day(int64_t now, int days_later) {
    time_t seconds = (time_t)(now / SECOND + zone_offset_at(reader_zone, now));
    struct tm local = { 0 };
    (reader_zone ? gmtime_r : localtime_r)(&seconds, &local);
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
    if (reader_zone)
        return zone_offset(reader_zone, timegm(&local));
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

/* Returns the length of a unit of time, which may be in the plural, or 0. Months and years are the mean ones. */
static int64_t unit_length(struct span word) {
    static const struct {
        const char *names;
        int64_t length;
    } units[] = {
        { "s sec secs second seconds", SECOND },
        { "m min mins minute minutes", MINUTE },
        { "h hr hrs hour hours", HOUR },
        { "d day days", DAY },
        { "w week weeks", 7 * DAY },
        { "M month months", 2629800 * SECOND },
        { "y year years", 31557600 * SECOND },
    };
    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (struct span names = span_of(units[i].names); names.size;)
            if ((word.size > 1 ? span_equal_caseless : span_equal)(word, span_split(&names, ' ')))
                return units[i].length;
    return 0;
}

/* Reads a length such as "1 hour 30min". */
static bool read_length(struct span text, int64_t *out) {
    int64_t total = 0, part;
    do {
        uint64_t count;
        struct span digits = span_first(text, span_count_digits(text));
        text = span_trim_start(span_skip(text, digits.size));
        size_t size = 0;
        while (size < text.size && text.data[size] != ' ' && !ascii_is_digit(text.data[size]))
            size++;
        int64_t unit = unit_length(span_first(text, size));
        if (!unit || !number_parse_unsigned(digits, &count) || __builtin_mul_overflow(count, unit, &part) ||
            __builtin_add_overflow(total, part, &total))
            return false;
        text = span_trim_start(span_skip(text, size));
    } while (text.size);
    *out = total;
    return true;
}

int64_t time_typed_loosely(struct span text, int64_t now) {
    struct span rest = text = span_trim(text);
    uint64_t seconds;
    int64_t value;
    if (span_take(&rest, '@'))
        return number_parse_unsigned(rest, &seconds) && !__builtin_mul_overflow(seconds, SECOND, &value)
                   ? value
                   : time_typed(rest, now);
    if (span_equal_caseless(text, SPAN("tomorrow"))) /* Every day is over 36 hours after its start. */
        return time_typed(SPAN("today"), time_typed(SPAN("today"), now) + 36 * HOUR);
    bool is_ahead = span_take(&rest, '+');
    if (!is_ahead && !span_take(&rest, '-') && span_ends_with(rest, SPAN(" ago")))
        rest.size -= strlen(" ago");
    if (!read_length(span_trim(rest), &value) &&
        (span_count_digits(rest) == rest.size || !number_parse_duration(rest, &value)))
        return time_typed(text, now);
    return __builtin_add_overflow(now, is_ahead ? value : -value, &value) ? TIME_UNKNOWN : value;
}
