#include "core/record/filter/period.h"

#include "core/base/memory.h"
#include "core/text/time/scan.h"
#include "core/text/time/typed.h"

static bool take_day(struct span *text) {
    static const char *const words[] = { "today", "yesterday" };
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (span_equal_caseless(span_first(*text, strlen(words[i])), span_of(words[i]))) {
            *text = span_skip(*text, strlen(words[i]));
            return true;
        }
    return time_scan_numeric_date(text, &(struct civil_time){ 0 });
}

bool period_names_day(struct span text) {
    return (span_at(text, 4) == '-' || ascii_is_letter(span_at(text, 0))) && take_day(&text);
}

static int64_t length_of(struct span text, int64_t first) {
    bool has_day = take_day(&text);
    if (has_day && !text.size) {
        /* A local day is longer or shorter when the clocks change, so it ends where the next one starts. */
        int64_t next = first < INT64_MAX - 2 * DAY ? time_typed(SPAN("today"), first + DAY + DAY / 2) : TIME_UNKNOWN;
        return next != TIME_UNKNOWN && next > first ? next - first : DAY;
    }
    if (has_day && !span_take(&text, 'T') && !span_take(&text, 't') && !span_take(&text, ' '))
        return DAY; /* A zone follows the date. */
    size_t colon = span_count_digits(text);
    return span_at(text, colon) == ':' && span_at(text, colon + 3) != ':' ? MINUTE : 1;
}

bool period_parse(struct span text, int64_t now, struct period *out) {
    int64_t first = time_typed(text, now), last;
    if (first == TIME_UNKNOWN)
        return false;
    if (__builtin_add_overflow(first, length_of(text, first) - 1, &last))
        last = INT64_MAX;
    *out = (struct period){ first, last };
    return true;
}
