#include "core/text/time/scan.h"

#include "core/base/wire.h"
#include "core/text/number.h"

bool time_scan_digits(struct span *text, size_t fewest, size_t most, int *out) {
    size_t size = 0;
    int value = 0;
    for (; size < most && size < text->size && ascii_is_digit(text->data[size]); size++)
        value = value * 10 + (text->data[size] - '0');
    if (size < fewest)
        return false;
    *text = span_skip(*text, size);
    *out = value;
    return true;
}

/* Takes digits that no further digit follows. */
static inline bool take_number(struct span *text, size_t fewest, size_t most, int *out) {
    struct span rest = *text;
    int value;
    if (!time_scan_digits(&rest, fewest, most, &value) || ascii_is_digit(span_at(rest, 0)))
        return false;
    *text = rest;
    *out = value;
    return true;
}

static bool take_spaces(struct span *text) {
    bool any = false;
    while (span_take(text, ' '))
        any = true;
    return any;
}

/* Takes one of `names`, whole or as its first three letters, and returns its number from 1; else 0. */
static int take_name(struct span *text, const char (*names)[10], int count) {
    size_t size = 0;
    while (ascii_is_letter(span_at(*text, size)))
        size++;
    if (size < 3)
        return 0;
    const char start[3] = { (char)(text->data[0] | 0x20), (char)(text->data[1] | 0x20), (char)(text->data[2] | 0x20) };
    for (int i = 0; i < count; i++)
        if (!memcmp(names[i], start, 3) &&
            (size == 3 || span_equal_caseless(span_first(*text, size), span_of(names[i])))) {
            *text = span_skip(*text, size);
            return i + 1;
        }
    return 0;
}

bool time_scan_month(struct span *text, int *out) {
    static const char names[][10] = { "january", "february", "march",     "april",   "may",      "june",
                                      "july",    "august",   "september", "october", "november", "december" };
    int month = take_name(text, names, 12);
    if (month)
        *out = month;
    return month > 0;
}

bool time_scan_weekday(struct span *text) {
    static const char names[][10] = { "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday" };
    return take_name(text, names, 7) > 0;
}

bool time_scan_fraction(struct span *text, int *nanosecond) {
    size_t before = text->size;
    int value;
    if (!time_scan_digits(text, 1, 9, &value))
        return false;
    *nanosecond = value * (int)powers_of_ten[9 - (before - text->size)];
    *text = span_skip(*text, span_count_digits(*text));
    return true;
}

static bool take_offset(struct span *text, int *out) {
    struct span rest = *text;
    int hours, minutes = 0, sign = span_take(&rest, '-') ? -1 : span_take(&rest, '+') ? 1 : 0;
    if (!sign || !time_scan_digits(&rest, 2, 2, &hours))
        return false;
    if (span_at(rest, 0) == ':' && ascii_is_digit(span_at(rest, 1)))
        span_take(&rest, ':');
    time_scan_digits(&rest, 2, 2, &minutes);
    if (hours > 14 || minutes > 59 || ascii_is_alnum(span_at(rest, 0)))
        return false;
    *text = rest;
    *out = sign * (hours * 3600 + minutes * 60);
    return true;
}

bool time_scan_zone(struct span *text, struct civil_time *time) {
    struct span rest = *text;
    int offset = 0;
    if (span_starts_with(rest, SPAN("UTC")) || span_starts_with(rest, SPAN("GMT"))) {
        rest = span_skip(rest, 3);
        if (!take_offset(&rest, &offset) && span_at(rest, 0) == '+')
            return false;
    } else if (!span_take(&rest, 'Z') && !span_take(&rest, 'z') && !take_offset(&rest, &offset)) {
        return false;
    }
    if (ascii_is_letter(span_at(rest, 0)))
        return false;
    *text = rest;
    time->offset = offset;
    time->has_offset = true;
    return true;
}

bool time_scan_zone_name(struct span *text, struct civil_time *time) {
    static const struct {
        char name[5];
        int8_t hours;
    } zones[] = {
        { "CET", 1 },  { "CEST", 2 }, { "EET", 2 },   { "EEST", 3 },  { "MSK", 3 },   { "HKT", 8 },   { "SGT", 8 },
        { "JST", 9 },  { "KST", 9 },  { "AEST", 10 }, { "AEDT", 11 }, { "NZST", 12 }, { "NZDT", 13 }, { "EST", -5 },
        { "EDT", -4 }, { "CDT", -5 }, { "MST", -7 },  { "MDT", -6 },  { "PST", -8 },  { "PDT", -7 },
    };
    struct span word = span_first(*text, span_at(*text, 3) == 'T' ? 4 : 3);
    char after = span_at(*text, word.size);
    for (size_t i = 0; i < COUNT_OF(zones) && !ascii_is_word(after) && after != '-' && after != '.'; i++)
        if (span_equal(word, span_of(zones[i].name))) {
            time->offset = zones[i].hours * 3600;
            time->has_offset = true;
            *text = span_skip(*text, word.size);
            return true;
        }
    return false;
}

/* After a space, "Z" or "-12" is more likely the next field than a zone. */
static void take_zone_after_space(struct span *text, struct civil_time *time) {
    struct span rest = span_skip(*text, 1);
    struct civil_time zoned = *time;
    char first = span_at(rest, 0);
    if (span_at(*text, 0) != ' ')
        return;
    if (ascii_is_upper(first) && time_scan_zone_name(&rest, time)) {
        *text = rest;
        return;
    }
    if (first != '+' && first != '-' && first != 'U' && first != 'G')
        return;
    if (!time_scan_zone(&rest, &zoned) || zoned.offset % 900 != 0)
        return;
    /* PostgreSQL writes only the hours, before its process id: "+03 [1234]". */
    if (!ascii_is_letter(first) && text->size - rest.size < 6 && !span_starts_with(rest, SPAN(" [")))
        return;
    *time = zoned;
    *text = rest;
}

static void take_half_of_day(struct span *text, struct civil_time *time) {
    char half = span_at(*text, 1);
    if (span_at(*text, 0) != ' ' || (half != 'A' && half != 'P') || span_at(*text, 2) != 'M' ||
        ascii_is_word(span_at(*text, 3)) || time->hour < 1 || time->hour > 12)
        return;
    time->hour = time->hour % 12 + (half == 'P' ? 12 : 0);
    *text = span_skip(*text, 3);
}

/* Reads three pairs of digits, as in "15:04:05", in one step. */
static inline bool take_pairs(struct span *text, char separator, int *first, int *second, int *third) {
    const uint64_t separators = UINT64_C(0x0000010000010000), ones = UINT64_C(0x0101010101010101) - separators;
    if (text->size < 8 || ascii_is_digit(span_at(*text, 8)))
        return false;
    uint64_t digits = wire_load64(text->data) ^ (ones * '0' + separators * (unsigned char)separator);
    if ((digits | (digits + ones * 6)) & (ones * 0xf0 + separators * 0xff))
        return false;
    digits = digits * 10 + (digits >> 8);
    *first = (int)(digits & 0xff);
    *second = (int)(digits >> 24 & 0xff);
    *third = (int)(digits >> 48 & 0xff);
    *text = (struct span){ text->data + 8, text->size - 8 };
    return true;
}

bool time_scan_clock(struct span *text, struct civil_time *time) {
    struct span rest = *text;
    if (!take_pairs(&rest, ':', &time->hour, &time->minute, &time->second) &&
        !(time_scan_digits(&rest, 1, 1, &time->hour) && span_take(&rest, ':') &&
          time_scan_digits(&rest, 2, 2, &time->minute) && span_take(&rest, ':') &&
          take_number(&rest, 2, 2, &time->second)))
        return false;
    char separator = span_at(rest, 0);
    if (separator == '.' || separator == ',') {
        struct span fraction = span_skip(rest, 1);
        int nanosecond;
        /* In "10:30:45,192.0.2.1" the comma separates columns. */
        if (time_scan_fraction(&fraction, &nanosecond) && (separator == '.' || span_at(fraction, 0) != '.')) {
            time->nanosecond = nanosecond;
            rest = fraction;
        }
    }
    take_half_of_day(&rest, time);
    if (!time_scan_zone(&rest, time))
        take_zone_after_space(&rest, time);
    *text = rest;
    return true;
}

bool time_scan_numeric_date(struct span *text, struct civil_time *time) {
    struct span rest = *text;
    char separator = span_at(rest, 4);
    int century;
    if ((separator != '-' && separator != '/' && separator != '.') || !time_scan_digits(&rest, 2, 2, &century) ||
        !century)
        return false;
    if (!take_pairs(&rest, separator, &time->year, &time->month, &time->day) &&
        !(time_scan_digits(&rest, 2, 2, &time->year) && span_take(&rest, separator) &&
          time_scan_digits(&rest, 1, 2, &time->month) && span_take(&rest, separator) &&
          take_number(&rest, 1, 2, &time->day)))
        return false;
    time->year += century * 100;
    *text = rest;
    return true;
}

static bool take_year(struct span *text, struct civil_time *time) {
    return take_number(text, 4, 4, &time->year) && time->year;
}

/* "2024-01-15T10:30:45" and its relatives, or "2026 Dec  9 11:20:03". */
static bool take_year_first(struct span *text, struct civil_time *time) {
    if (time_scan_numeric_date(text, time))
        return (span_take(text, 'T') || span_take(text, 't') || span_take(text, '_') || span_take(text, '-') ||
                take_spaces(text)) &&
               time_scan_clock(text, time);
    return take_year(text, time) && (span_take(text, ' ') || span_take(text, '-')) &&
           time_scan_month(text, &time->month) && (take_spaces(text) || span_take(text, '-')) &&
           take_number(text, 1, 2, &time->day) && take_spaces(text) && time_scan_clock(text, time);
}

/* "02/Jan/2006:15:04:05", "02-Jan-2006 15:04:05" or "2 Jan 2006 15:04:05". */
static bool take_day_first(struct span *text, struct civil_time *time) {
    if (!take_number(text, 1, 2, &time->day))
        return false;
    char separator = span_at(*text, 0);
    return (separator == '/' || separator == '-' || separator == ' ') && span_take(text, separator) &&
           time_scan_month(text, &time->month) && span_take(text, separator) && take_year(text, time) &&
           (span_take(text, ':') || take_spaces(text)) && time_scan_clock(text, time);
}

/* The year of "Fri Feb 13 17:49:50 2026" or "Fri Feb 13 17:49:50 CET 2026". */
static void take_trailing_year(struct span *text, struct civil_time *time) {
    struct span rest = *text;
    int year;
    if (!span_take(&rest, ' '))
        return;
    size_t letters = 0;
    while (ascii_is_upper(span_at(rest, letters)))
        letters++;
    if (letters >= 3 && letters <= 5 && span_at(rest, letters) == ' ')
        rest = span_skip(rest, letters + 1);
    if (!take_number(&rest, 4, 4, &year) || year < 1970 || year > 2100)
        return;
    /* "2001:db8::1" and "2024-a" are names. */
    if (ascii_is_word(span_at(rest, 0)) ||
        (rest.size && strchr(":.-/", rest.data[0]) && (ascii_is_word(span_at(rest, 1)) || span_at(rest, 1) == ':')))
        return;
    time->year = year;
    *text = rest;
}

/* "Jan  5 15:04:02", "Dec 19 2026 12:45:10" or "Jan 5, 2024 3:04:02 PM". */
static bool take_month_first(struct span *text, struct civil_time *time) {
    if (!time_scan_month(text, &time->month) || !take_spaces(text) || !take_number(text, 1, 2, &time->day))
        return false;
    span_take(text, ',');
    if (!take_spaces(text) || (take_year(text, time) && !take_spaces(text)) || !time_scan_clock(text, time))
        return false;
    if (!time->year)
        take_trailing_year(text, time);
    return true;
}

__attribute__((flatten)) bool time_scan(struct span *text, struct civil_time *out) {
    struct span rest = *text;
    struct civil_time time = { 0 };
    if (ascii_is_letter(span_at(rest, 0)) && time_scan_weekday(&rest)) {
        span_take(&rest, ',');
        take_spaces(&rest);
    }
    size_t digits = span_count_digits(span_first(rest, 5));
    if (!(digits == 4 ? take_year_first(&rest, &time)
          : digits    ? take_day_first(&rest, &time)
                      : take_month_first(&rest, &time)))
        return false;
    *text = rest;
    *out = time;
    return true;
}

/* "1.7053146451234e+09", as zap prints seconds to a console. */
static bool take_scientific_epoch(struct span *text, int64_t *out) {
    struct span digits = span_skip(*text, 2);
    digits.size = span_count_digits(digits);
    struct span rest = span_skip(*text, digits.size + 2);
    if (span_at(*text, 0) < '1' || span_at(*text, 0) > '8' || span_at(*text, 1) != '.' ||
        !span_starts_with(rest, SPAN("e+09")) || ascii_is_word(span_at(rest, 4)))
        return false;
    *out = text->data[0] - '0';
    for (size_t i = 0; i < 18; i++)
        *out = *out * 10 + (i < digits.size ? digits.data[i] - '0' : 0);
    *text = span_skip(rest, 4);
    return true;
}

bool time_scan_epoch(struct span *text, int64_t *out) {
    if (span_at(*text, 1) == '.')
        return take_scientific_epoch(text, out);
    size_t digits = span_count_digits(*text);
    uint64_t whole;
    if ((digits != 10 && digits != 13 && digits != 16 && digits != 19) || text->data[0] == '0' ||
        !number_parse_unsigned(span_first(*text, digits), &whole))
        return false;
    struct span rest = span_skip(*text, digits), fraction = rest;
    int billionths = 0;
    if (span_take(&fraction, '.') && time_scan_fraction(&fraction, &billionths))
        rest = fraction;
    uint64_t unit = powers_of_ten[19 - digits], instant = whole * unit + (uint64_t)billionths * unit / SECOND;
    if (instant > INT64_MAX || ascii_is_word(span_at(rest, 0)))
        return false;
    *text = rest;
    *out = (int64_t)instant;
    return true;
}
