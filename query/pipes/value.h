/*
 * The values that pipes compute with. A field's value is text, which is read as a number or a time where one is needed.
 * A value borrows its text, and these functions keep no state.
 */
#pragma once

#include "core/record/attrs.h"
#include "core/text/rational.h"

/* Selects the rules of one query language, where the two differ. */
enum dialect { DIALECT_NATIVE, DIALECT_LOGSQL };

enum value_type { VALUE_NULL, VALUE_NUMBER, VALUE_TIME, VALUE_TEXT };

struct value {
    enum value_type type;
    union {
        struct rational number;
        int64_t time;
        struct span text;
    };
};

#define NULL_VALUE ((struct value){ .type = VALUE_NULL })

static inline struct value value_of_text(struct span text) {
    return (struct value){ VALUE_TEXT, .text = text };
}

static inline struct value value_of_count(uint64_t count) {
    return (struct value){ VALUE_NUMBER, .number = rational_of_unsigned(count) };
}

/* A number that is not finite becomes null, except in LogsQL. */
struct value value_of_number(struct rational number, enum dialect dialect);
/* TIME_UNKNOWN becomes null. */
struct value value_of_time(int64_t time);

/* A time counts in seconds, or for LogsQL in nanoseconds. */
bool value_read_number(struct value value, enum dialect dialect, struct rational *out);
/* Turns text that spells a number, or a time as logyard prints one, into that number or time. */
struct value value_interpret(struct value value, enum dialect dialect);
/* Interprets a value for ordering, in which a duration also counts as its seconds and a size as its bytes. */
struct value value_for_ordering(struct value value, enum dialect dialect);
void value_append_text(struct buffer *out, struct value value);
/* Appends the value as an attribute. For null it appends nothing. */
void value_append_attr(struct buffer *attrs, struct span name, struct value value);
struct value value_of_attr(const struct attr *attr);

/*
 * Appends bytes that sort as the value does. In the native language numbers come first, then times, text and null, in
 * either direction. In LogsQL null comes first, and a descending key reverses the whole order.
 */
void value_append_sort_key(struct buffer *out, struct value value, enum dialect dialect, bool is_descending);
/* Packs a value into bytes that are equal only for equal values. An unpacked value borrows from those bytes. */
void value_pack(struct buffer *out, struct value value);
struct value value_unpack(struct span *bytes);
