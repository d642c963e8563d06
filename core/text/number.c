#include "core/text/number.h"

#include <math.h>
#include <stdio.h>

#include "core/base/clock.h"

/* Sizes and durations stay below this, so that adding two cannot overflow. */
#define QUANTITY_LIMIT (INT64_C(1) << 62)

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

/* Reads the digits of both parts as one integer, times ten to the power of `exponent`. False if that does not fit. */
static bool read_exactly(struct span whole, struct span fraction, int64_t exponent, bool is_negative,
                         struct rational *out) {
    uint64_t digits = 0, low = 0;
    while (span_ends_with(fraction, SPAN("0")))
        fraction.size--;
    int64_t places = (int64_t)fraction.size - exponent, most = COUNT_OF(powers_of_ten) - 1;
    if (fraction.size >= COUNT_OF(powers_of_ten) || llabs(places) > most ||
        (whole.size && !number_parse_unsigned(whole, &digits)))
        return false;
    number_parse_unsigned(fraction, &low);
    if (__builtin_mul_overflow(digits, powers_of_ten[fraction.size], &digits) ||
        __builtin_add_overflow(digits, low, &digits) ||
        (places < 0 && __builtin_mul_overflow(digits, powers_of_ten[-places], &digits)))
        return false;
    *out = rational_of_fraction(is_negative, digits, powers_of_ten[MAX(places, 0)]);
    return true;
}

static bool read_approximately(struct span text, struct rational *out) {
    char copy[400];
    if (text.size >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = 0;
    double value = strtod(copy, NULL);
    if (!isfinite(value))
        return false;
    *out = rational_of_double(value);
    return true;
}

static bool take_sign(struct span *text) {
    return !span_take(text, '+') && span_take(text, '-');
}

bool number_parse(struct span text, struct rational *out) {
    struct span rest = text;
    bool is_negative = take_sign(&rest);
    struct span whole = take_digits(&rest);
    struct span fraction = span_take(&rest, '.') ? take_digits(&rest) : SPAN("");
    uint64_t exponent = 0;
    bool is_small = false;
    if (!whole.size && !fraction.size)
        return false;
    if (span_take(&rest, 'e') || span_take(&rest, 'E')) {
        is_small = take_sign(&rest);
        if (!number_parse_unsigned(rest, &exponent))
            return false;
    } else if (rest.size) {
        return false;
    }
    return (exponent < INT16_MAX &&
            read_exactly(whole, fraction, is_small ? -(int64_t)exponent : (int64_t)exponent, is_negative, out)) ||
           read_approximately(text, out);
}

bool number_parse_seconds(struct span text, int64_t *out) {
    struct rational seconds;
    if (!number_parse(text, &seconds))
        return false;
    *out = rational_to_signed(rational_multiply(seconds, rational_of_signed(SECOND)));
    return true;
}

struct unit {
    const char *name;
    int64_t factor;
};

static const struct unit size_units[] = {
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

static const struct unit duration_units[] = {
    { "ns", 1 },   { "us", MICROSECOND }, { "ms", MILLISECOND }, { "s", SECOND },    { "m", MINUTE }, { "min", MINUTE },
    { "h", HOUR }, { "d", DAY },          { "w", 7 * DAY },      { "y", 365 * DAY }, { 0 },
};

/* Logs also use the spellings in these two tables, which options do not take. Each may be followed by a plural s. */
static const struct unit logged_size_units[] = {
    { "byte", 1 },        { "Ki", 1 << 10 },          { "Mi", 1 << 20 },
    { "Gi", 1 << 30 },    { "Ti", 1LL << 40 },        { "Pi", 1LL << 50 },
    { "PiB", 1LL << 50 }, { "PB", 1000000000000000 }, { 0 },
};

static const struct unit logged_duration_units[] = {
    { "nsec", 1 },
    { "nano", 1 },
    { "nanosecond", 1 },
    { "\u00b5s", MICROSECOND }, /* with the micro sign */
    { "\u03bcs", MICROSECOND }, /* with the Greek letter */
    { "usec", MICROSECOND },
    { "micro", MICROSECOND },
    { "microsecond", MICROSECOND },
    { "msec", MILLISECOND },
    { "milli", MILLISECOND },
    { "millisecond", MILLISECOND },
    { "sec", SECOND },
    { "second", SECOND },
    { "min", MINUTE },
    { "minute", MINUTE },
    { "hr", HOUR },
    { "hour", HOUR },
    { "day", DAY },
    { "week", 7 * DAY },
    { 0 },
};

static const struct unit *find_unit(const struct unit *units, struct span name) {
    for (; units->name; units++)
        if (ascii_lower(span_at(name, 0)) == ascii_lower(units->name[0]) &&
            span_equal_caseless(name, span_of(units->name)))
            return units;
    return NULL;
}

/* Takes a number and the name of its unit, which may be empty, from the start of `text`. */
static bool take_amount(struct span *text, struct rational *amount, struct span *unit) {
    size_t size = 0;
    while (ascii_is_digit(span_at(*text, size)) || span_at(*text, size) == '.')
        size++;
    if (!number_parse(span_first(*text, size), amount))
        return false;
    struct span rest = span_trim_start(span_skip(*text, size));
    for (size = 0; ascii_is_letter(span_at(rest, size)) || ascii_is_high(span_at(rest, size));)
        size++;
    *unit = span_first(rest, size);
    *text = span_trim_start(span_skip(rest, size));
    return true;
}

/* Takes a number and one of `units` from the start of `text`. */
static bool take_quantity(struct span *text, const struct unit *units, int64_t *out) {
    struct span rest = *text, name;
    struct rational amount;
    const struct unit *unit = take_amount(&rest, &amount, &name) ? find_unit(units, name) : NULL;
    if (!unit)
        return false;
    *text = rest;
    *out = rational_to_signed(rational_multiply(amount, rational_of_signed(unit->factor)));
    return *out < QUANTITY_LIMIT;
}

bool number_parse_size(struct span text, uint64_t *out) {
    int64_t value;
    if (!take_quantity(&text, size_units, &value) || text.size)
        return false;
    *out = (uint64_t)value;
    return true;
}

static bool parse_duration(struct span text, bool has_months, int64_t *out) {
    static const struct unit month[] = { { "M", 30 * DAY }, { 0 } };
    int64_t total = 0, part;
    if (!text.size)
        return false;
    if (!span_equal(text, SPAN("0")))
        for (; text.size && total < QUANTITY_LIMIT; total += part) {
            char unit = 0;
            for (size_t i = 0; i < text.size && !ascii_is_letter(unit); i++)
                unit = text.data[i];
            has_months &= ascii_lower(unit) != 'h';
            if (!(has_months && unit == 'M' && take_quantity(&text, month, &part)) &&
                !take_quantity(&text, duration_units, &part))
                return false;
        }
    if (total >= QUANTITY_LIMIT)
        return false;
    *out = total;
    return true;
}

bool number_parse_duration(struct span text, int64_t *out) {
    return parse_duration(text, false, out);
}

bool number_parse_age(struct span text, int64_t *out) {
    return parse_duration(text, true, out);
}

bool number_parse_with_unit(struct span text, struct rational *out) {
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
        *out = rational_of_unsigned(bytes);
    else if (!is_size && number_parse_duration((struct span){ plain, size }, &duration))
        *out = rational_of_signed(duration);
    else if (!number_parse((struct span){ plain, size }, out))
        return false;
    *out = is_negative ? rational_negate(*out) : *out;
    return true;
}

/* Finds how many seconds or bytes a unit of that kind stands for. */
static bool read_logged_unit(enum quantity_kind kind, struct span name, struct rational *out) {
    bool is_size = kind == QUANTITY_SIZE;
    const struct unit *logged = is_size ? logged_size_units : logged_duration_units;
    const struct unit *unit = find_unit(is_size ? size_units : duration_units, name);
    if (!unit)
        unit = find_unit(logged, name);
    if (!unit && ascii_lower(span_at(name, name.size - 1)) == 's')
        unit = find_unit(logged, span_first(name, name.size - 1));
    if (!unit || !name.size)
        return false;
    *out = is_size || unit->factor >= SECOND ? rational_of_signed(is_size ? unit->factor : unit->factor / SECOND)
                                             : rational_of_fraction(false, 1, (uint64_t)(SECOND / unit->factor));
    return true;
}

enum quantity_kind number_parse_quantity(struct span text, struct rational *out) {
    bool is_negative = take_sign(&text);
    struct rational total = { 0 }, amount, unit;
    struct span name;
    if (!take_amount(&text, &amount, &name))
        return QUANTITY_NONE;
    bool is_size = !text.size && !span_equal(name, SPAN("m")) && read_logged_unit(QUANTITY_SIZE, name, &unit);
    for (;;) {
        if (!is_size && !read_logged_unit(QUANTITY_DURATION, name, &unit))
            return QUANTITY_NONE;
        total = rational_add(total, rational_multiply(amount, unit));
        if (!text.size)
            break;
        if (!take_amount(&text, &amount, &name))
            return QUANTITY_NONE;
    }
    if (!rational_is_finite(total))
        return QUANTITY_NONE;
    *out = is_negative ? rational_negate(total) : total;
    return is_size ? QUANTITY_SIZE : QUANTITY_DURATION;
}

enum quantity_kind number_unit_of_name(struct span name, struct rational *out) {
    size_t start = name.size;
    while (start && ascii_is_letter(name.data[start - 1]))
        start--;
    name = span_skip(name, start);
    /* Most single letters mean other things in a name, and "min" is usually a minimum. */
    if ((name.size == 1 && ascii_lower(name.data[0]) != 's') || span_equal_caseless(name, SPAN("min")))
        return QUANTITY_NONE;
    return read_logged_unit(QUANTITY_SIZE, name, out)       ? QUANTITY_SIZE
           : read_logged_unit(QUANTITY_DURATION, name, out) ? QUANTITY_DURATION
                                                            : QUANTITY_NONE;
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

void number_append_rational(struct buffer *out, struct rational value) {
    if (rational_is_integer(value)) {
        buffer_append(out, value.is_negative ? SPAN("-") : SPAN(""));
        number_append(out, value.numerator);
    } else if (rational_is_finite(value)) {
        number_append_double(out, rational_to_double(value));
    } else {
        buffer_append(out, rational_is_nan(value)     ? SPAN("NaN")
                           : rational_sign(value) > 0 ? SPAN("+Inf")
                                                      : SPAN("-Inf"));
    }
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
