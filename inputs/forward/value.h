/* Pure helpers that read whole msgpack values one part at a time, so that neither depth nor size is limited. */
#pragma once

#include <msgpack.h>

#include "inputs/decoding.h"

/* What is left of an array or map: the bytes of its items, where a map's keys count as items too. */
struct value_items {
    struct span rest;
    uint64_t count;
};

enum value_shape { VALUE_SCALAR, VALUE_ARRAY, VALUE_MAP };

/* Returns the value's shape, and sets `items` to its items. A scalar has none. */
enum value_shape value_open(struct span value, struct value_items *items);
/* Takes the next item, which is nil if there is none. */
struct span value_take(struct value_items *items);
/* Unpacks a scalar. An array, a map, or a value that msgpack does not define gives nil. */
msgpack_object value_scalar(struct span value);
/* Whether the value is a string or bytes; `text` is empty if not. */
bool value_text(struct span value, struct span *text);
/* Returns the value of a map's member, or nil. */
struct span value_member(struct span map, const char *key);
/* Appends the value as JSON that json_scan takes. What is nested too deep for that becomes base64, and is noted. */
void value_append_json(struct buffer *out, struct span value, struct decoding *decoding);
