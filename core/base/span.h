/* A span borrows bytes that someone else owns. They may hold NUL and need not end in one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "core/base/ascii.h"

struct span {
    const char *data;
    size_t size;
};

#define SPAN(literal) ((struct span){ "" literal, sizeof(literal) - 1 })
/* The two arguments of a "%.*s". */
#define SPAN_FORMAT(span) (int)(span).size, (span).size ? (span).data : ""

static inline struct span span_of(const char *text) {
    return (struct span){ text, strlen(text) };
}

static inline struct span span_between(const char *start, const char *end) {
    return (struct span){ start, (size_t)(end - start) };
}

static inline const char *span_end(struct span text) {
    return text.size ? text.data + text.size : text.data;
}

/* At most the first `size` bytes. */
static inline struct span span_first(struct span text, size_t size) {
    return (struct span){ text.data, size < text.size ? size : text.size };
}

/* What follows the first `size` bytes, if anything. */
static inline struct span span_skip(struct span text, size_t size) {
    size = size < text.size ? size : text.size;
    return (struct span){ size ? text.data + size : text.data, text.size - size };
}

/* The byte at `index`, or NUL past the end. */
static inline char span_at(struct span text, size_t index) {
    return (char)(index < text.size ? text.data[index] : 0);
}

static inline const char *span_find(struct span text, char byte) {
    return text.size ? memchr(text.data, byte, text.size) : NULL;
}

static inline struct span span_until(struct span text, char separator) {
    const char *hit = span_find(text, separator);
    return hit ? span_between(text.data, hit) : text;
}

/* Returns the text up to `separator` and moves `text` past it. */
static inline struct span span_split(struct span *text, char separator) {
    struct span head = span_until(*text, separator);
    *text = span_skip(*text, head.size + 1);
    return head;
}

static inline bool span_equal(struct span a, struct span b) {
    return a.size == b.size && (!a.size || !memcmp(a.data, b.data, a.size));
}

static inline bool span_equal_caseless(struct span a, struct span b) {
    if (a.size != b.size)
        return false;
    for (size_t i = 0; i < a.size; i++)
        if (ascii_lower(a.data[i]) != ascii_lower(b.data[i]))
            return false;
    return true;
}

static inline bool span_starts_with(struct span text, struct span prefix) {
    return span_equal(span_first(text, prefix.size), prefix);
}

static inline bool span_ends_with(struct span text, struct span suffix) {
    return text.size >= suffix.size && span_equal(span_skip(text, text.size - suffix.size), suffix);
}

/* Moves past `byte` if it comes next. */
static inline bool span_take(struct span *text, char byte) {
    if (!text->size || text->data[0] != byte)
        return false;
    text->data++;
    text->size--;
    return true;
}

/* Moves past a string in `quote`s, in which a backslash escapes the next byte. `inner` keeps its backslashes. */
static inline bool span_take_quoted(struct span *text, char quote, struct span *inner) {
    for (size_t end = 1; end < text->size && text->data[0] == quote; end += text->data[end] == '\\' ? 2 : 1)
        if (text->data[end] == quote) {
            *inner = (struct span){ text->data + 1, end - 1 };
            *text = span_skip(*text, end + 1);
            return true;
        }
    return false;
}

static inline size_t span_count_digits(struct span text) {
    size_t count = 0;
    while (count < text.size && ascii_is_digit(text.data[count]))
        count++;
    return count;
}

static inline bool span_has_digit(struct span text) {
    for (size_t i = 0; i < text.size; i++)
        if (ascii_is_digit(text.data[i]))
            return true;
    return false;
}

static inline struct span span_trim_start(struct span text) {
    while (text.size && ascii_is_space(text.data[0]))
        text = (struct span){ text.data + 1, text.size - 1 };
    return text;
}

static inline struct span span_trim(struct span text) {
    while (text.size && ascii_is_space(text.data[text.size - 1]))
        text.size--;
    return span_trim_start(text);
}
