/*
 * Finds the first timestamp in a line. Every written form holds a time of day and every epoch follows a key, so the
 * search hops between colons and equals signs and looks back from each.
 */
#include "core/text/find.h"
#include "core/text/time/pattern.h"
#include "core/text/time/scan.h"
#include "digesters/digester.h"

#define DATE_MAX_SIZE 22 /* "September 30, 2024  " and a little */
#define PATTERN_REACH 512

/* Whether the letter before `at` only ends a terminal's colour code, such as ESC[1;32m. */
static bool follows_colour(struct span text, size_t at) {
    if (text.data[--at] != 'm')
        return false;
    while (at && (ascii_is_digit(text.data[at - 1]) || text.data[at - 1] == ';'))
        at--;
    return span_ends_with(span_first(text, at), SPAN("\x1b["));
}

static bool starts_word(struct span text, size_t at) {
    return ascii_is_alnum(text.data[at]) && (!at || !ascii_is_alnum(text.data[at - 1]) || follows_colour(text, at));
}

static int64_t read_at(struct span text, size_t at, const struct time_context *context) {
    struct span rest = span_skip(text, at);
    struct civil_time time;
    return time_scan(&rest, &time) ? civil_resolve(&time, context) : TIME_UNKNOWN;
}

/* Reads a timestamp whose time of day has its first colon at `colon`. The date would start shortly before it. */
static int64_t read_date_before(struct span text, size_t colon, struct digest_context *context) {
    if (!colon || !ascii_is_digit(text.data[colon - 1]) || span_at(text, colon + 3) != ':' ||
        !ascii_is_digit(text.data[colon + 1]))
        return TIME_UNKNOWN;
    /* The last line's form is tried first, unless a number before it could make it part of a longer one. */
    size_t guess = colon - MIN(colon, context->date_distance);
    bool may_be_part = guess >= 2 && ascii_is_letter(text.data[guess]) && ascii_is_digit(text.data[guess - 2]);
    int64_t instant = starts_word(text, guess) && !may_be_part ? read_at(text, guess, &context->time) : TIME_UNKNOWN;
    for (size_t at = colon - MIN(colon, DATE_MAX_SIZE); at < colon && instant == TIME_UNKNOWN; at++)
        if (starts_word(text, at) && (instant = read_at(text, at, &context->time)) != TIME_UNKNOWN)
            context->date_distance = colon - at;
    return instant;
}

static bool ends_in_time_key(struct span before) {
    static const char *const keys[] = { "time",        "ts",        "timestamp",  "@timestamp",
                                        "t",           "_time",     "date",       "datetime",
                                        "epoch",       "eventtime", "timemillis", "time_unix_nano",
                                        "timeunixnano" };
    while (span_ends_with(before, SPAN(" ")) || span_ends_with(before, SPAN("\"")))
        before.size--;
    size_t start = before.size;
    while (start && (ascii_is_word(before.data[start - 1]) || before.data[start - 1] == '@'))
        start--;
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (span_equal_caseless(span_skip(before, start), span_of(keys[i])))
            return true;
    return false;
}

static int64_t read_epoch_after(struct span text, size_t separator) {
    struct span value = span_skip(text, separator + 1);
    span_take(&value, ' ');
    span_take(&value, '"');
    int64_t instant;
    bool found = ascii_is_digit(span_at(value, 9)) && time_scan_epoch(&value, &instant) &&
                 ends_in_time_key(span_first(text, separator));
    return found ? instant : TIME_UNKNOWN;
}

/* Takes glog's level and date, as in "E1219 08:14:07.123456". The year may stand before the month. */
static bool take_glog_date(struct span *text, struct civil_time *time) {
    if (!span_at(*text, 0) || !strchr("IWEF", text->data[0]))
        return false;
    *text = span_skip(*text, 1);
    if (span_count_digits(*text) == 8)
        time_scan_digits(text, 4, 4, &time->year);
    return time_scan_digits(text, 2, 2, &time->month) && time_scan_digits(text, 2, 2, &time->day);
}

/* Takes logcat's date, such as "03-17". */
static bool take_logcat_date(struct span *text, struct civil_time *time) {
    return time_scan_digits(text, 2, 2, &time->month) && span_take(text, '-') &&
           time_scan_digits(text, 2, 2, &time->day);
}

/* Whether `text` is what follows logcat's time: " 1702  2395 D Tag", or " D/Tag". */
static bool is_logcat_rest(struct span text) {
    size_t numbers = 0;
    for (; span_count_digits(text = span_trim_start(text)); numbers++)
        text = span_skip(text, span_count_digits(text));
    return span_at(text, 0) && strchr("VDIWEF", text.data[0]) && span_at(text, 1) == (numbers >= 2 ? ' ' : '/');
}

/*
 * Reads the time of a glog or logcat header at the start of the line. Their dates are bare numbers, so only the rest of
 * the header shows which is the month.
 */
static int64_t read_header_date(struct span text, const struct time_context *context) {
    struct civil_time time = { 0 };
    bool is_logcat = span_at(text, 2) == '-';
    if (!ascii_is_digit(span_at(text, 1)) || !(is_logcat ? take_logcat_date : take_glog_date)(&text, &time))
        return TIME_UNKNOWN;
    return span_take(&text, ' ') && time_scan_clock(&text, &time) && (!is_logcat || is_logcat_rest(text))
               ? civil_resolve(&time, context)
               : TIME_UNKNOWN;
}

static int64_t find_known_form(struct span text, struct digest_context *context) {
    for (size_t at = 0; (at = find_either(text, at, ':', '=')) < text.size; at++) {
        int64_t instant = text.data[at] == ':' ? read_date_before(text, at, context) : TIME_UNKNOWN;
        if (instant == TIME_UNKNOWN)
            instant = read_epoch_after(text, at);
        if (instant != TIME_UNKNOWN)
            return instant;
    }
    return TIME_UNKNOWN;
}

static int64_t find_pattern(struct span text, const char *pattern, const struct time_context *context) {
    for (size_t at = 0; at < MIN(text.size, PATTERN_REACH); at++) {
        if (ascii_is_alnum(text.data[at]) && !starts_word(text, at))
            continue;
        int64_t instant = time_pattern_read(pattern, span_skip(text, at), context);
        if (instant != TIME_UNKNOWN)
            return instant;
    }
    return TIME_UNKNOWN;
}

void digest_timestamp(struct record *record, struct digest_context *context) {
    if (context->time_format)
        record->source_time = find_pattern(record->message, context->time_format, &context->time);
    if (record->source_time == TIME_UNKNOWN)
        record->source_time = read_header_date(record->message, &context->time);
    if (record->source_time == TIME_UNKNOWN)
        record->source_time = find_known_form(record->message, context);
}
