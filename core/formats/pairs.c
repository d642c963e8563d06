#include "core/formats/pairs.h"

#define KEY_MAX 128

static bool is_key_byte(char c) {
    return ascii_is_word(c) || c == '.' || c == '-' || c == '@' || ascii_is_high(c);
}

static bool is_separator(char c) {
    return c == ',' || c == ';';
}

static char closer_of(char opener) {
    return (char)(opener == '(' ? ')' : opener == '[' ? ']' : opener == '{' ? '}' : 0);
}

static bool starts_pair(struct span text) {
    size_t size = 0;
    while (size < KEY_MAX && is_key_byte(span_at(text, size)))
        size++;
    return size && !ascii_is_digit(text.data[0]) && span_at(text, size) == '=';
}

/* A value whose closing quote is missing runs to the end of the text. */
static void take_quoted(struct span *text, struct json_value *value) {
    size_t end = 1;
    for (; end < text->size && text->data[end] != text->data[0]; end++)
        if (text->data[end] == '\\') {
            value->escaped = true;
            end++;
        }
    value->text = span_skip(span_first(*text, end), 1);
    *text = span_skip(*text, end + 1);
}

/*
 * A bare value ends at a space, at a bracket that it did not open, or at a comma that a space or another pair follows.
 */
static void take_bare(struct span *text, struct json_value *value) {
    size_t end = 0, open_brackets = 0;
    for (; end < text->size; end++) {
        char c = text->data[end];
        if (c > ',' && c != ';' && (c | 0x20) != '{' && (c | 0x20) != '}') /* Neither a bracket nor a separator. */
            continue;
        if (ascii_is_space(c))
            break;
        struct span after = span_skip(*text, end + 1);
        if (closer_of(c))
            open_brackets++;
        else if ((c == ')' || c == ']' || c == '}') && !open_brackets--)
            break;
        if (is_separator(c) && (!after.size || after.data[0] == ' ' || (!open_brackets && starts_pair(after))))
            break;
    }
    value->text = span_first(*text, end);
    *text = span_skip(*text, end);
}

bool pairs_next(struct span *text, struct pair *out) {
    for (const char *floor = text->data, *equals; (equals = span_find(*text, '='));) {
        const char *key = equals;
        while (key > text->data && is_key_byte(key[-1]))
            key--;
        char before = (char)(key > floor ? key[-1] : ' ');
        *text = span_between(equals + 1, span_end(*text));
        if (key == equals || !(ascii_is_space(before) || is_separator(before) || closer_of(before) || before == '>'))
            continue;
        *out = (struct pair){ .key = span_between(key, equals), .value.kind = JSON_IS_STRING };
        char first = span_at(*text, 0);
        (first == '"' || first == '\'' ? take_quoted : take_bare)(text, &out->value);
        return true;
    }
    return false;
}
