#include "core/text/json.h"

#include "core/base/masks.h"
#include "core/base/utf8.h"

static inline void skip_space(struct span *text) {
    for (char c; (c = span_at(*text, 0)) <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r');)
        *text = span_skip(*text, 1);
}

/* The code unit of a leading \uXXXX, or -1. */
static int32_t read_code_unit(struct span text) {
    if (!span_starts_with(text, SPAN("\\u")))
        return -1;
    int32_t unit = 0;
    for (size_t i = 2; i < 6; i++) {
        int digit = ascii_hex_value(span_at(text, i));
        if (digit < 0)
            return -1;
        unit = unit << 4 | digit;
    }
    return unit;
}

/* What a backslash and `letter` stand for, or NUL. */
static char short_escape(char letter) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *hit = letter ? strchr(letters, letter) : NULL;
    return (char)(hit ? meanings[hit - letters] : 0);
}

/* The first quote or backslash from `at` on, or else the end. */
static inline size_t find_string_stop(struct span text, size_t at) {
    for (uint32_t stops; at + MASK_WIDTH <= text.size; at += MASK_WIDTH)
        if ((stops = mask_of_either(text.data + at, '"', '\\')))
            return at + (size_t)__builtin_ctz(stops);
    while (at < text.size && text.data[at] != '"' && text.data[at] != '\\')
        at++;
    return at;
}

static inline bool scan_string(struct span *text, struct json_value *out, bool is_tolerant) {
    if (span_at(*text, 0) != '"')
        return false;
    struct span rest = span_skip(*text, 1);
    size_t end = find_string_stop(rest, 0);
    bool is_escaped = false, is_irregular = false;
    while (span_at(rest, end) == '\\') {
        is_irregular |= !short_escape(span_at(rest, end + 1)) && read_code_unit(span_skip(rest, end)) < 0;
        if (is_irregular && !is_tolerant)
            break;
        is_escaped = true;
        end = find_string_stop(rest, end + 2);
    }
    bool is_closed = span_at(rest, end) == '"';
    *out = (struct json_value){ span_first(rest, end), JSON_IS_STRING, is_escaped, is_irregular };
    *text = span_skip(rest, end + is_closed);
    return is_closed;
}

static struct span take_digits(struct span *text) {
    struct span digits = span_first(*text, span_count_digits(*text));
    *text = span_skip(*text, digits.size);
    return digits;
}

static bool take_number(struct span *text) {
    span_take(text, '-');
    if (!span_take(text, '0') && !take_digits(text).size)
        return false;
    if (span_take(text, '.') && !take_digits(text).size)
        return false;
    if (!span_take(text, 'e') && !span_take(text, 'E'))
        return true;
    if (!span_take(text, '-'))
        span_take(text, '+');
    return take_digits(text).size > 0;
}

static bool take_word(struct span *text, struct span word) {
    if (!span_starts_with(*text, word))
        return false;
    *text = span_skip(*text, word.size);
    return true;
}

static bool next_at_depth(struct json_walk *walk, struct json_value *key, struct json_value *value, unsigned depth);

static bool take_key(struct span *text, struct json_value *key, bool is_tolerant) {
    skip_space(text);
    if (!scan_string(text, key, is_tolerant))
        return false;
    skip_space(text);
    return span_take(text, ':');
}

/* Goes on to where the walk's next value starts. False at the end, or at a fault. */
static inline bool reach_value(struct json_walk *walk, struct json_value *key) {
    skip_space(&walk->rest);
    if (walk->failed || span_take(&walk->rest, walk->closer))
        return false;
    walk->failed = (walk->started && !span_take(&walk->rest, ',')) ||
                   (walk->closer == '}' && (!key || !take_key(&walk->rest, key, walk->is_tolerant)));
    walk->started = true;
    return !walk->failed;
}

/* Takes a container tolerantly with a stack of its own, which is slower than recursion but has no limit. */
__attribute__((cold)) static bool take_deep_container(struct span *text) {
    SCOPED_BUFFER struct buffer closers = { 0 };
    struct json_walk walk = json_walk_tolerantly(*text);
    struct json_value ignored;
    while (!walk.failed) {
        if (reach_value(&walk, &ignored)) {
            skip_space(&walk.rest);
            if (span_at(walk.rest, 0) == '[' || span_at(walk.rest, 0) == '{') {
                buffer_push(&closers, walk.closer);
                walk = json_walk_tolerantly(walk.rest);
            } else {
                walk.failed = !json_scan_tolerantly(&walk.rest, &ignored);
            }
        } else if (closers.size) {
            walk.closer = closers.data[--closers.size];
            walk.started = true;
        } else {
            break;
        }
    }
    *text = walk.rest;
    return !walk.failed;
}

static bool take_container(struct span *text, unsigned depth, bool is_tolerant, bool *is_irregular) {
    if (depth >= JSON_MAX_DEPTH)
        return (*is_irregular = is_tolerant) && take_deep_container(text);
    struct json_walk walk = json_walk(*text);
    struct json_value key, value;
    walk.is_tolerant = is_tolerant;
    while (next_at_depth(&walk, &key, &value, depth + 1))
        *is_irregular |= value.is_irregular;
    *text = walk.rest;
    return !walk.failed;
}

static bool take_irregular_number(struct span *text) {
    return take_word(text, SPAN("NaN")) || take_word(text, SPAN("Infinity")) || take_word(text, SPAN("-Infinity"));
}

static bool scan_at_depth(struct span *text, struct json_value *out, unsigned depth, bool is_tolerant) {
    skip_space(text);
    const char *start = text->data;
    char first = span_at(*text, 0);
    enum json_kind kind;
    bool valid, is_irregular = false;
    if (first == '"')
        return scan_string(text, out, is_tolerant);
    if (first == '{' || first == '[') {
        kind = first == '{' ? JSON_IS_OBJECT : JSON_IS_ARRAY;
        valid = take_container(text, depth, is_tolerant, &is_irregular);
    } else if (first == 't' || first == 'f') {
        kind = JSON_IS_BOOL;
        valid = take_word(text, SPAN("true")) || take_word(text, SPAN("false"));
    } else if (first == 'n') {
        kind = JSON_IS_NULL;
        valid = take_word(text, SPAN("null"));
    } else {
        kind = JSON_IS_NUMBER;
        valid = (is_irregular = is_tolerant && take_irregular_number(text)) || take_number(text);
    }
    if (valid)
        *out =
            (struct json_value){ .text = span_between(start, text->data), .kind = kind, .is_irregular = is_irregular };
    return valid;
}

static bool next_at_depth(struct json_walk *walk, struct json_value *key, struct json_value *value, unsigned depth) {
    if (!reach_value(walk, key))
        return false;
    walk->failed = !scan_at_depth(&walk->rest, value, depth, walk->is_tolerant);
    return !walk->failed;
}

bool json_scan(struct span *text, struct json_value *out) {
    return scan_at_depth(text, out, 0, false);
}

bool json_scan_tolerantly(struct span *text, struct json_value *out) {
    return scan_at_depth(text, out, 0, true);
}

bool json_is_too_deep(struct span text) {
    struct span strict = text, tolerant = text;
    struct json_value value;
    if (json_scan(&strict, &value) || (span_at(strict, 0) != '[' && span_at(strict, 0) != '{'))
        return false;
    json_scan_tolerantly(&tolerant, &value);
    return tolerant.size < strict.size;
}

struct json_walk json_walk(struct span text) {
    return (struct json_walk){ .rest = span_skip(text, 1), .closer = span_at(text, 0) == '{' ? '}' : ']' };
}

struct json_walk json_walk_tolerantly(struct span text) {
    struct json_walk walk = json_walk(text);
    walk.is_tolerant = true;
    return walk;
}

bool json_next(struct json_walk *walk, struct json_value *key, struct json_value *value) {
    return next_at_depth(walk, key, value, 1);
}

struct json_value json_member(struct span object, struct span key) {
    struct json_walk walk = json_walk(object);
    for (struct json_value name = { 0 }, value; span_at(object, 0) == '{' && json_next(&walk, &name, &value);)
        if (span_equal(name.text, key))
            return value;
    return (struct json_value){ .text = SPAN("") };
}

/* Larger exponents than this give zero or an overflow all the same. */
#define MAX_EXPONENT 100000

static bool take_exponent(struct span *text, int64_t *out) {
    if (!span_take(text, 'e') && !span_take(text, 'E'))
        return true;
    bool is_negative = span_take(text, '-');
    if (!is_negative)
        span_take(text, '+');
    struct span digits = take_digits(text);
    for (size_t i = 0; i < digits.size && *out < MAX_EXPONENT; i++)
        *out = *out * 10 + (digits.data[i] - '0');
    *out = is_negative ? -*out : *out;
    return digits.size > 0;
}

bool json_read_scaled(struct span text, int scale, uint64_t *out, bool *is_exact) {
    struct span whole = take_digits(&text), fraction = span_take(&text, '.') ? take_digits(&text) : SPAN("");
    int64_t exponent = 0, count = (int64_t)(whole.size + fraction.size);
    if (!count || !take_exponent(&text, &exponent) || text.size)
        return false;
    int64_t point = (int64_t)whole.size + exponent + scale;
    uint64_t value = 0;
    *is_exact = true;
    for (int64_t i = 0; i < count || (value && i < point); i++) {
        size_t at = (size_t)i;
        int digit = i >= count ? 0 : (at < whole.size ? whole.data[at] : fraction.data[at - whole.size]) - '0';
        if (i >= point)
            *is_exact &= !digit;
        else if (__builtin_mul_overflow(value, 10U, &value) || __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *out = value;
    return true;
}

/* Resolves the escape that `text` starts with, and returns its size. */
static size_t append_escape(struct buffer *out, struct span text) {
    int32_t unit = read_code_unit(text);
    if (unit < 0) {
        char meaning = short_escape(span_at(text, 1));
        buffer_push(out, (char)(meaning ? meaning : '\\'));
        return meaning ? 2 : 1;
    }
    int32_t low = (unit & 0xfc00) == 0xd800 ? read_code_unit(span_skip(text, 6)) : -1;
    if (low >= 0xdc00 && low <= 0xdfff) {
        utf8_append(out, (uint32_t)(0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff))));
        return 12;
    }
    utf8_append(out, (unit & 0xf800) == 0xd800 ? 0xfffd : (uint32_t)unit);
    return 6;
}

void json_unescape(struct buffer *out, struct span text) {
    while (text.size) {
        struct span plain = span_until(text, '\\');
        buffer_append(out, plain);
        text = span_skip(text, plain.size);
        if (text.size)
            text = span_skip(text, append_escape(out, text));
    }
}

struct span json_text(const struct json_value *value, struct buffer *scratch) {
    if (!value->escaped)
        return value->text;
    scratch->size = 0;
    json_unescape(scratch, value->text);
    return buffer_span(scratch);
}

void json_append_escaped(struct buffer *out, struct span text) {
    while (text.size) {
        size_t size = 0;
        for (char c; size < text.size && (c = text.data[size]) >= ' ' && c < 0x7f && c != '"' && c != '\\';)
            size++;
        unsigned first = (unsigned char)text.data[0], second = (unsigned char)span_at(text, 1);
        if (size || (first >= 0x80 && !(first == 0xc2 && second < 0xa0) && (size = utf8_character_size(text)))) {
            buffer_append(out, span_first(text, size));
        } else if (!(size = utf8_character_size(text))) {
            buffer_append(out, SPAN(UTF8_REPLACEMENT));
            size = 1;
        } else if (first == '"' || first == '\\' || first == '\n' || first == '\r' || first == '\t') {
            buffer_push(out, '\\');
            buffer_push(out, (char)(first == '\n' ? 'n' : first == '\r' ? 'r' : first == '\t' ? 't' : first));
        } else {
            buffer_format(out, "\\u%04x", size == 1 ? first : second);
        }
        text = span_skip(text, size);
    }
}

void json_append_string(struct buffer *out, struct span text) {
    buffer_push(out, '"');
    json_append_escaped(out, text);
    buffer_push(out, '"');
}

void json_append_key(struct buffer *out, struct span key) {
    if (out->size && out->data[out->size - 1] != '{')
        buffer_push(out, ',');
    json_append_string(out, key);
    buffer_push(out, ':');
}
