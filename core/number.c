#include "core/number.h"

#include <math.h>
#include <stdio.h>

#include "core/clock.h"

const uint64_t powers_of_ten[20] = {
    1U,
    10U,
    100U,
    1000U,
    10000U,
    100000U,
    1000000U,
    10000000U,
    100000000U,
    1000000000U,
    10000000000U,
    100000000000U,
    1000000000000U,
    10000000000000U,
    100000000000000U,
    1000000000000000U,
    10000000000000000U,
    100000000000000000U,
    1000000000000000000U,
    10000000000000000000U,
};

bool number_parse_unsigned(struct span text, uint64_t *out) {
    uint64_t value = 0;
    for (size_t i = 0; i < text.size; i++)
        if (!ascii_is_digit(text.data[i]) || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, text.data[i] - '0', &value))
            return false;
    if (text.size)
        *out = value;
    return text.size > 0;
}

static struct span take_digits(struct span *text) {
    struct span digits = span_first(*text, span_count_digits(*text));
    *text = span_skip(*text, digits.size);
    return digits;
}

bool number_parse_signed(struct span text, int64_t *out) {
    bool is_negative = span_take(&text, '-');
    uint64_t size;
    if (!number_parse_unsigned(text, &size) || size > (uint64_t)INT64_MAX + is_negative)
        return false;
    *out = (int64_t)(is_negative ? 0 - size : size);
    return true;
}

bool number_parse(struct span text, long double *out) {
    struct span rest = text;
    bool negative = span_take(&rest, '-');
    if (!negative)
        span_take(&rest, '+');
    struct span whole = take_digits(&rest);
    struct span fraction = span_take(&rest, '.') ? take_digits(&rest) : SPAN("");
    if (!whole.size && !fraction.size)
        return false;
    if (!rest.size && whole.size + fraction.size < COUNT_OF(powers_of_ten)) {
        uint64_t high = 0, low = 0;
        number_parse_unsigned(whole, &high);
        number_parse_unsigned(fraction, &low);
        long double value = (long double)(high * powers_of_ten[fraction.size] + low) / powers_of_ten[fraction.size];
        *out = negative ? -value : value;
        return true;
    }
    char copy[400], *end;
    if (text.size >= sizeof copy || (rest.size && ascii_lower(rest.data[0]) != 'e'))
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = 0;
    long double value = strtold(copy, &end);
    if (end != copy + text.size || !isfinite(value))
        return false;
    *out = value;
    return true;
}

struct unit {
    const char *name;
    int64_t factor;
};

/* Takes a number and one of `units` from the start of `text`. */
static bool take_quantity(struct span *text, const struct unit *units, long double *out) {
    size_t size = 0;
    while (ascii_is_digit(span_at(*text, size)) || span_at(*text, size) == '.')
        size++;
    long double value;
    if (!number_parse(span_first(*text, size), &value))
        return false;
    struct span rest = span_trim_start(span_skip(*text, size));
    for (size = 0; ascii_is_letter(span_at(rest, size));)
        size++;
    for (; units->name; units++)
        if (span_equal_caseless(span_first(rest, size), span_of(units->name))) {
            *text = span_trim_start(span_skip(rest, size));
            *out = value * units->factor;
            return true;
        }
    return false;
}

bool number_parse_size(struct span text, uint64_t *out) {
    static const struct unit units[] = {
        { "", 1 },
        { "B", 1 },
        { "K", 1 << 10 },
        { "KiB", 1 << 10 },
        { "kB", 1000 },
        { "M", 1 << 20 },
        { "MiB", 1 << 20 },
        { "MB", 1000000 },
        { "G", 1 << 30 },
        { "GiB", 1 << 30 },
        { "GB", 1000000000 },
        { "T", 1LL << 40 },
        { "TiB", 1LL << 40 },
        { "TB", 1000000000000 },
        { 0 },
    };
    long double value;
    if (!take_quantity(&text, units, &value) || text.size || value >= 0x1p62L)
        return false;
    *out = (uint64_t)(value + 0.5L);
    return true;
}

static bool parse_duration(struct span text, bool has_months, int64_t *out) {
    static const struct unit month[] = { { "M", 30 * DAY }, { 0 } };
    static const struct unit units[] = {
        { "ns", 1 },
        { "us", MICROSECOND },
        { "ms", MILLISECOND },
        { "s", SECOND },
        { "m", MINUTE },
        { "min", MINUTE },
        { "h", HOUR },
        { "d", DAY },
        { "w", 7 * DAY },
        { "y", 365 * DAY },
        { 0 },
    };
    long double total = 0, part;
    if (!text.size)
        return false;
    if (!span_equal(text, SPAN("0")))
        for (; text.size; total += part) {
            char unit = 0;
            for (size_t i = 0; i < text.size && !ascii_is_letter(unit); i++)
                unit = text.data[i];
            has_months &= ascii_lower(unit) != 'h';
            if (!(has_months && unit == 'M' && take_quantity(&text, month, &part)) &&
                !take_quantity(&text, units, &part))
                return false;
        }
    if (total >= 0x1p62L)
        return false;
    *out = (int64_t)(total + 0.5L);
    return true;
}

bool number_parse_duration(struct span text, int64_t *out) {
    return parse_duration(text, false, out);
}

bool number_parse_age(struct span text, int64_t *out) {
    return parse_duration(text, true, out);
}

bool number_parse_with_unit(struct span text, long double *out) {
    char plain[48];
    size_t size = 0;
    if (number_parse(text, out))
        return true;
    bool is_negative = span_take(&text, '-');
    if (text.size + 1 > sizeof plain || !ascii_is_digit(span_at(text, 0)) || span_find(text, ' '))
        return false;
    for (size_t i = 0; i < text.size; i++) {
        bool is_micro = span_starts_with(span_skip(text, i), SPAN("µ"));
        if (text.data[i] != '_')
            plain[size++] = (char)(is_micro ? 'u' : text.data[i]);
        i += is_micro;
    }
    int64_t duration;
    uint64_t bytes;
    bool is_size = ascii_is_upper(plain[size - 1]) || plain[size - 1] == 'i';
    if (is_size && plain[size - 1] != 'B')
        plain[size++] = 'B';
    if (is_size && number_parse_size((struct span){ plain, size }, &bytes))
        *out = bytes;
    else if (!is_size && number_parse_duration((struct span){ plain, size }, &duration))
        *out = duration;
    else if (!number_parse((struct span){ plain, size }, out))
        return false;
    *out = is_negative ? -*out : *out;
    return true;
}

void number_append(struct buffer *out, uint64_t value) {
    char digits[20], *start = digits + sizeof digits;
    do
        *--start = (char)('0' + value % 10);
    while (value /= 10);
    buffer_append(out, span_between(start, digits + sizeof digits));
}

void number_append_signed(struct buffer *out, int64_t value) {
    if (value < 0)
        buffer_push(out, '-');
    number_append(out, value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

/* Most doubles in logs are short decimals, which need no printf. */
static bool append_short_decimal(struct buffer *out, double value) {
    if (!(value > 0 && value < 1e9))
        return false;
    for (size_t places = 1; places <= 6; places++) {
        uint64_t scale = powers_of_ten[places], scaled = (uint64_t)(value * (double)scale + 0.5);
        if ((double)scaled / (double)scale != value)
            continue;
        number_append(out, scaled / scale);
        size_t point = out->size;
        number_append(out, scaled % scale + scale); /* Its leading 1 keeps the zeros, and makes room for the point. */
        out->data[point] = '.';
        return true;
    }
    return false;
}

void number_append_double(struct buffer *out, double value) {
    if (append_short_decimal(out, value))
        return;
    char text[32];
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtod(text, NULL) == value)
            break;
    }
    buffer_format(out, "%s%s", text, strpbrk(text, ".e") ? "" : ".0");
}

struct size_text number_size_text(uint64_t bytes) {
    static const char *const names[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
    size_t unit = 0;
    while (bytes >> (10 * unit) >= 1024)
        unit++;
    double value = (double)bytes / (double)(UINT64_C(1) << (10 * unit));
    struct size_text result;
    snprintf(result.text, sizeof result.text, "%.*f %s", value != (double)(unsigned)value, value, names[unit]);
    return result;
}

struct quantity_words number_size_words(uint64_t bytes) {
    struct quantity_words words;
    if (bytes < KIB)
        snprintf(words.text, sizeof words.text, "%u byte%s", (unsigned)bytes, bytes == 1 ? "" : "s");
    else
        snprintf(words.text, sizeof words.text, "%s", number_size_text(bytes).text);
    return words;
}

struct quantity_words number_duration_words(int64_t length) {
    static const struct unit units[] = {
        { "day", DAY }, { "hour", HOUR }, { "minute", MINUTE }, { "second", SECOND }, { "millisecond", MILLISECOND },
        { 0 }
    };
    struct quantity_words words = { "less than a millisecond" };
    size_t size = 0;
    for (const struct unit *unit = units; unit->name; length %= unit->factor, unit++)
        if (length >= unit->factor)
            size += (size_t)snprintf(words.text + size, sizeof words.text - size, "%s%d %s%s", size ? " " : "",
                                     (int)(length / unit->factor), unit->name, length / unit->factor == 1 ? "" : "s");
    return words;
}
