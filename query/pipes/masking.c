#include "query/pipes/masking.h"

#include "core/base/utf8.h"
#include "core/formats/access_log.h"
#include "core/text/json.h"
#include "core/text/time/scan.h"

#define PATTERN_MAX_SIZE 300
#define MASK "\x01"

/* Masks with only a space or a comma between them are one, so that a date counts the same however it is spaced. */
static void append_mask(struct buffer *out) {
    struct span so_far = buffer_span(out);
    if (span_ends_with(so_far, SPAN(MASK " ")) || span_ends_with(so_far, SPAN(MASK ",")) ||
        span_ends_with(so_far, SPAN(MASK ":")))
        out->size--;
    else if (!span_ends_with(so_far, SPAN(MASK)))
        buffer_push(out, PATTERN_MASK);
}

static bool is_telling(struct span key) {
    static const char *const keys[] = { "msg", "message", "_msg", "event", "log", "level", "lvl", "severity" };
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (span_equal_caseless(key, span_of(keys[i])))
            return true;
    return false;
}

static size_t value_size(struct span text, bool is_json) {
    struct json_value value;
    struct span rest = text;
    if ((is_json || span_at(text, 0) == '"') && json_scan(&rest, &value))
        return text.size - rest.size;
    size_t size = 0;
    while (size < text.size && !ascii_is_space(text.data[size]) && !strchr(",;)]}\"", text.data[size]))
        size++;
    return size;
}

static bool is_date_name(struct span word, struct span after) {
    struct span month = word, weekday = word;
    int number;
    if (word.size != 3 || !ascii_is_upper(word.data[0]))
        return false;
    after = span_trim_start(span_skip(after, span_at(after, 0) == ','));
    if (time_scan_weekday(&weekday))
        return ascii_is_digit(span_at(after, 0)) || time_scan_month(&after, &number);
    return time_scan_month(&month, &number) && ascii_is_digit(span_at(after, 0));
}

/* Takes a word, and if it is a key, its value too. */
static void take_word(struct buffer *out, struct span *text) {
    size_t size = 0;
    while (masking_is_word(span_at(*text, size)))
        size++;
    while (size > 1 && text->data[size - 1] == '.')
        size--;
    struct span word = span_first(*text, size);
    *text = span_skip(*text, size);
    bool is_member = span_starts_with(*text, SPAN("\":")), is_key = is_member || span_at(*text, 0) == '=';
    if (span_has_digit(word) ||
        (!is_key && (span_find(word, '/') ? word.data[0] == '/' && size > 1 : is_date_name(word, *text))))
        append_mask(out);
    else
        buffer_append(out, word);
    if (!is_key || is_telling(word))
        return;
    buffer_append(out, span_first(*text, is_member ? 2 : 1));
    *text = is_member ? span_trim_start(span_skip(*text, 2)) : span_skip(*text, 1);
    if (is_member && span_at(*text, 0) == '{')
        return;
    *text = span_skip(*text, value_size(*text, is_member));
    buffer_push(out, PATTERN_MASK);
}

void masking_append(struct buffer *out, struct span message) {
    struct span fields[ACCESS_FIELD_COUNT], text = span_trim(span_until(span_trim_start(message), '\n'));
    if (access_log_parse(text, fields) && fields[ACCESS_METHOD].size && fields[ACCESS_METHOD].size < 16) {
        buffer_format(out, MASK " \"%.*s " MASK "\" %.*s " MASK, SPAN_FORMAT(fields[ACCESS_METHOD]),
                      SPAN_FORMAT(span_first(fields[ACCESS_STATUS], 3)));
        return;
    }
    while (text.size && out->size < PATTERN_MAX_SIZE) {
        if (masking_is_word(text.data[0])) {
            take_word(out, &text);
            continue;
        }
        bool is_space = (unsigned char)text.data[0] <= ' ';
        if (!is_space || !span_ends_with(buffer_span(out), SPAN(" ")))
            buffer_push(out, (char)(is_space ? ' ' : text.data[0]));
        text = span_skip(text, 1);
    }
    if (text.size || out->size > PATTERN_MAX_SIZE) {
        out->size = utf8_cut(buffer_span(out), PATTERN_MAX_SIZE).size;
        buffer_append(out, SPAN(" …"));
    }
}
