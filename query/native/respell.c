#include "query/native/respell.h"

/* A selector is looked for within this many bytes, which keeps a query full of braces cheap. */
#define MAX_SELECTOR_SIZE 200

static bool starts_name(char c) {
    return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || c == '_' || c == '@';
}

static bool is_name(struct span text) {
    for (size_t i = 1; i < text.size; i++)
        if (!starts_name(text.data[i]) && !ascii_is_digit(text.data[i]) && text.data[i] != '.' && text.data[i] != '-')
            return false;
    return starts_name(span_at(text, 0));
}

static bool is_number(struct span text) {
    return text.size && span_count_digits(text) == text.size;
}

static struct span unquoted(struct span text) {
    struct span inner;
    return span_take_quoted(&text, '"', &inner) || span_take_quoted(&text, '\'', &inner) ? inner : text;
}

static bool looks_like_regex(struct span text) {
    static const char *const signs[] = { ".*", ".+", ".?", "\\d", "\\w", "\\s", "\\.", "[0-9", "[a-z", "[A-Z" };
    for (size_t i = 0; i < COUNT_OF(signs) && text.size; i++)
        if (memmem(text.data, text.size, signs[i], strlen(signs[i])))
            return true;
    return text.size > 1 &&
           (text.data[0] == '^' || span_ends_with(text, SPAN("$")) || (span_find(text, '|') && !span_find(text, ' ')));
}

static void append_regex(struct buffer *out, struct span pattern) {
    buffer_push(out, '/');
    for (size_t i = 0; i < pattern.size; i++) {
        if (pattern.data[i] == '/' && (!i || pattern.data[i - 1] != '\\'))
            buffer_push(out, '\\');
        buffer_push(out, pattern.data[i]);
    }
    buffer_push(out, '/');
}

/* Appends a value, with a star for the wildcards of `5xx`, `50?` or `%text%`. Returns whether it had any. */
static bool append_value(struct buffer *out, struct span value) {
    size_t digits = span_count_digits(value), end = digits;
    while (ascii_lower(span_at(value, end)) == 'x' || span_at(value, end) == '?')
        end++;
    if (digits && end > digits && end == value.size) {
        buffer_format(out, "%.*s*", SPAN_FORMAT(span_first(value, digits)));
        return true;
    }
    bool is_like = value.size > 2 && value.data[0] == '%' && span_ends_with(value, SPAN("%"));
    buffer_format(out, is_like ? "*%.*s*" : "%.*s",
                  SPAN_FORMAT(is_like ? span_skip(span_first(value, value.size - 1), 1) : value));
    return is_like;
}

/* Knows `key:value`. */
static bool respell_colon(struct span term, struct buffer *out) {
    struct span value = term, key = span_split(&value, ':');
    if (!is_name(key) || !value.size || span_starts_with(value, SPAN("//")) || value.data[0] == '\\' ||
        (value.data[0] != '"' && span_find(value, ':')))
        return false;
    if (span_equal(key, SPAN("_time")) && ascii_is_digit(value.data[0]) && !span_find(value, '-'))
        buffer_append(out, SPAN("time>=-"));
    else
        buffer_format(out, "%.*s=", SPAN_FORMAT(key));
    append_value(out, value);
    return true;
}

const char *respell_negation(struct span term, struct buffer *out) {
    if (!(span_take(&term, '-') || span_take(&term, '!')) ||
        !(starts_name(span_at(term, 0)) || span_at(term, 0) == '"'))
        return NULL;
    buffer_append(out, SPAN("NOT "));
    if (!respell_colon(term, out))
        buffer_append(out, term);
    return "excludes nothing, as its first sign counts as text";
}

const char *respell_text(struct span term, struct buffer *out) {
    const char *reason = respell_negation(term, out);
    if (reason)
        return reason;
    if (respell_colon(term, out))
        return "is looked for as text, not as a field";
    if (looks_like_regex(unquoted(term))) {
        append_regex(out, unquoted(term));
        return "is looked for as text, not as a regular expression";
    }
    return span_at(term, 0) == '%' && append_value(out, term) ? "is looked for as text, with its % signs" : NULL;
}

/* Knows `500-599` and `500..599`. */
static bool respell_range(struct span key, struct span value, bool is_negated, struct buffer *out) {
    struct span low = span_first(value, span_count_digits(value)), high = span_skip(value, low.size);
    if (!low.size ||
        !(span_take(&high, '-') || (span_starts_with(high, SPAN("..")) && (high = span_skip(high, 2)).size)) ||
        !is_number(high) || high.size < low.size)
        return false;
    buffer_format(out, is_negated ? "(%.*s<%.*s OR %.*s>%.*s)" : "%.*s>=%.*s %.*s<=%.*s", SPAN_FORMAT(key),
                  SPAN_FORMAT(low), SPAN_FORMAT(key), SPAN_FORMAT(high));
    return true;
}

const char *respell_values(struct span key, struct span values, bool is_list, bool is_negated, struct buffer *out) {
    struct span inner = unquoted(values);
    bool has_slashes = values.size > 2 && values.data[0] == '/' && span_ends_with(values, SPAN("/"));
    if (!is_list && respell_range(key, values, is_negated, out))
        return "compares with that very text, not with a range";
    if (!is_list && looks_like_regex(inner)) {
        buffer_format(out, "%.*s%s", SPAN_FORMAT(key), is_negated ? "!~" : "=~");
        append_regex(out, has_slashes ? span_skip(span_first(values, values.size - 1), 1) : inner);
        return "compares with that very text, not with a regular expression";
    }
    bool is_several =
        !is_list && inner.size == values.size && span_find(values, ',') && !span_ends_with(values, SPAN(","));
    bool has_wildcard = false;
    if (!is_list && !is_several) {
        buffer_format(out, "%.*s%s", SPAN_FORMAT(key), is_negated ? "!=" : "=");
        has_wildcard = append_value(out, span_find(inner, ' ') ? values : inner);
    } else {
        buffer_format(out, "%.*s %sin (", SPAN_FORMAT(key), is_negated ? "not " : "");
        while (values.size) {
            has_wildcard |= append_value(out, span_trim(span_split(&values, ',')));
            buffer_append(out, values.size ? SPAN(", ") : SPAN(")"));
        }
    }
    return is_several     ? "compares with one value that has commas in it"
           : has_wildcard ? "compares with that very text, as only * is a wildcard"
                          : NULL;
}

size_t respell_selector(struct span text, struct buffer *out) {
    struct span rest = span_first(text, MAX_SELECTOR_SIZE), inner;
    if (!span_take(&rest, '{') || !starts_name(span_at(span_trim_start(rest), 0)))
        return 0;
    bool has_comparison = false;
    while (rest.size && rest.data[0] != '}') {
        const char *start = rest.data;
        if (span_take(&rest, ',')) {
            rest = span_trim_start(rest);
            buffer_push(out, ' ');
            continue;
        }
        if (!span_take_quoted(&rest, '"', &inner))
            rest = span_skip(rest, 1);
        has_comparison |= *start == '=' || *start == '~';
        buffer_append(out, span_between(start, rest.data));
    }
    return rest.size && has_comparison ? (size_t)(rest.data - text.data) + 1 : 0;
}

/* Returns the size of the curly quote that `text` starts with, or 0. */
static size_t curly_size(struct span text) {
    static const char *const quotes[] = { "“", "”", "„", "«", "»", "‘", "’" };
    for (size_t i = 0; i < COUNT_OF(quotes) && (unsigned char)span_at(text, 0) > 127; i++)
        if (span_starts_with(text, span_of(quotes[i])))
            return strlen(quotes[i]);
    return 0;
}

bool respell_quotes(struct span text, struct buffer *out) {
    bool has_any = false;
    for (size_t i = 0, size; i < text.size; i += MAX(size, 1)) {
        size = curly_size(span_skip(text, i));
        bool is_apostrophe = size && i && starts_name(text.data[i - 1]) && starts_name(span_at(text, i + size));
        has_any |= size > 0;
        buffer_append(out, !size ? span_first(span_skip(text, i), 1) : is_apostrophe ? SPAN("'") : SPAN("\""));
    }
    return has_any;
}
