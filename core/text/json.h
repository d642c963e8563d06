/*
 * Scans and writes JSON. The scanner copies nothing and keeps no state of its own: a value is a span of the text.
 * Scanning a value checks all of it against RFC 8259, except that strings may hold any bytes.
 */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"

#define JSON_MAX_DEPTH 160

enum json_kind { JSON_IS_NULL, JSON_IS_BOOL, JSON_IS_NUMBER, JSON_IS_STRING, JSON_IS_ARRAY, JSON_IS_OBJECT };

struct json_value {
    struct span text; /* for a string: between the quotes, escapes and all */
    enum json_kind kind;
    bool escaped;
    bool is_irregular; /* the value has something that only json_scan_tolerantly accepts */
};

/* Takes one value, and the space before it, from `text`. On failure `text` starts at the fault. */
bool json_scan(struct span *text, struct json_value *out);

/*
 * Scans like json_scan, but also accepts flaws that should spoil only the value that has them: unknown escapes, a bare
 * NaN or Infinity, and any depth. A caller that recurses into the value has to bound the depth itself.
 */
bool json_scan_tolerantly(struct span *text, struct json_value *out);
/* Whether json_scan fails on `text` because it is nested deeper than JSON_MAX_DEPTH. */
bool json_is_too_deep(struct span text);

/* Walks over an object or array, checking as it goes, so the text need not have been scanned, nor be whole. */
struct json_walk {
    struct span rest;
    char closer;
    bool started, failed, is_tolerant;
};

/* `text` starts with the opening bracket. */
struct json_walk json_walk(struct span text);
struct json_walk json_walk_tolerantly(struct span text);
/*
 * Takes the next member or item. Returns false at the end, or at a fault, which sets `failed`. `key` is NULL for an
 * array.
 */
bool json_next(struct json_walk *walk, struct json_value *key, struct json_value *value);

/* The member of an object whose key is written as `key`; an empty null if there is none. */
struct json_value json_member(struct span object, struct span key);

/*
 * Reads a number without a sign, such as 17, 1.5 or 1.7e9, times ten to the power of `scale`, in integer arithmetic.
 * A fraction that remains is dropped, and clears `*is_exact`. False if it is no number or does not fit.
 */
bool json_read_scaled(struct span text, int scale, uint64_t *out, bool *is_exact);

/* Appends `text` with its backslash escapes resolved. What is no JSON escape stays as it is. */
void json_unescape(struct buffer *out, struct span text);
/* A value's text, unescaped into `scratch` only if it has to be. */
struct span json_text(const struct json_value *value, struct buffer *scratch);

/* Appends `text` as a JSON string; bytes that are not UTF-8 become U+FFFD. */
void json_append_string(struct buffer *out, struct span text);
/* Appends `text` as json_append_string does, but without the quotes. */
void json_append_escaped(struct buffer *out, struct span text);
/* Appends `"key":`, after a comma unless the object has just been opened. */
void json_append_key(struct buffer *out, struct span key);
