#include "core/text/time/zone_file.h"

#include <time.h>

#include "core/text/time/scan.h"

#define HEADER_SIZE 44
#define TYPE_SIZE 6

enum count { UT_FLAGS, STANDARD_FLAGS, LEAPS, TIMES, TYPES, LETTERS, COUNTS };

static uint64_t load_big(const char *bytes, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | (unsigned char)bytes[i];
    return value;
}

/* Takes a header and the data that it describes, and returns the data; empty if it is malformed. */
static struct span take_block(struct span *bytes, size_t time_size, size_t counts[COUNTS]) {
    if (bytes->size < HEADER_SIZE || !span_starts_with(*bytes, SPAN("TZif")))
        return SPAN("");
    for (size_t i = 0; i < COUNTS; i++)
        counts[i] = load_big(bytes->data + 20 + 4 * i, 4);
    size_t size = counts[TIMES] * (time_size + 1) + counts[TYPES] * TYPE_SIZE + counts[LETTERS] +
                  counts[LEAPS] * (time_size + 4) + counts[STANDARD_FLAGS] + counts[UT_FLAGS];
    struct span data = span_first(span_skip(*bytes, HEADER_SIZE), size);
    *bytes = span_skip(*bytes, HEADER_SIZE + size);
    return data.size == size && counts[TYPES] ? data : SPAN("");
}

static void skip_name(struct span *text) {
    if (span_take(text, '<'))
        span_split(text, '>');
    else
        while (ascii_is_letter(span_at(*text, 0)))
            *text = span_skip(*text, 1);
}

/* Takes a time such as "-5:30" as seconds. `*out` stays as it is if there is none. */
static void take_seconds(struct span *text, int *out) {
    int sign = !span_take(text, '+') && span_take(text, '-') ? -1 : 1, parts[3] = { 0 };
    if (!time_scan_digits(text, 1, 3, &parts[0]))
        return;
    for (size_t i = 1; i < 3 && span_take(text, ':'); i++)
        time_scan_digits(text, 1, 2, &parts[i]);
    *out = sign * (parts[0] * 3600 + parts[1] * 60 + parts[2]);
}

/* ",M3.5.0/2" is 02:00 on the last Sunday of March. No zone uses the other two forms that POSIX has. */
struct change {
    int month, week, weekday, seconds, offset_before, offset_after;
};

static bool take_change(struct span *text, struct change *out) {
    bool is_sound = span_take(text, ',') && span_take(text, 'M') && time_scan_digits(text, 1, 2, &out->month) &&
                    span_take(text, '.') && time_scan_digits(text, 1, 1, &out->week) && span_take(text, '.') &&
                    time_scan_digits(text, 1, 1, &out->weekday);
    out->seconds = 2 * 3600;
    if (span_take(text, '/'))
        take_seconds(text, &out->seconds);
    return is_sound;
}

static int64_t instant_of(const struct change *change, int year) {
    bool is_last = change->week == 5;
    struct tm week = { .tm_year = year - 1900,
                       .tm_mon = change->month - 1 + is_last,
                       .tm_mday = is_last ? -6 : 7 * change->week - 6 };
    int64_t start = timegm(&week);
    return start + (int64_t)((change->weekday - week.tm_wday + 7) % 7) * 86400 + change->seconds -
           change->offset_before;
}

/* The footer is a TZ string for the time after the last change that the file lists. Its offsets count westwards. */
static void follow_rule(struct span rule, int64_t after, int last_year,
                        void (*visit)(void *context, int64_t instant, int offset), void *context) {
    int standard = 0;
    skip_name(&rule);
    take_seconds(&rule, &standard);
    int summer = standard - 3600;
    skip_name(&rule);
    take_seconds(&rule, &summer);
    struct change changes[2] = { { .offset_before = -standard, -summer }, { .offset_before = -summer, -standard } };
    if (!take_change(&rule, &changes[0]) || !take_change(&rule, &changes[1]))
        return;
    size_t first = changes[0].month > changes[1].month;
    for (int year = 1970; year <= last_year; year++)
        for (size_t i = 0; i < 2; i++)
            if (instant_of(&changes[first ^ i], year) > after)
                visit(context, instant_of(&changes[first ^ i], year), changes[first ^ i].offset_after);
}

bool zone_file_parse(struct span bytes, int last_year, void (*visit)(void *context, int64_t instant, int offset),
                     void *context) {
    size_t counts[COUNTS] = { 0 };
    struct span data = take_block(&bytes, 4, counts).size ? take_block(&bytes, 8, counts) : SPAN("");
    if (!data.size)
        return false;
    const char *indexes = data.data + 8 * counts[TIMES], *types = indexes + counts[TIMES];
    int64_t instant = INT64_MIN;
    visit(context, instant, (int32_t)load_big(types, 4));
    for (size_t i = 0; i < counts[TIMES]; i++) {
        size_t type = (unsigned char)indexes[i];
        if (type >= counts[TYPES])
            return false;
        instant = (int64_t)load_big(data.data + 8 * i, 8);
        visit(context, instant, (int32_t)load_big(types + type * TYPE_SIZE, 4));
    }
    follow_rule(span_skip(bytes, 1), instant, last_year, visit, context);
    return true;
}
