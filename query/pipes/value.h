/* What pipes compute with. A field's value is text, which is read as a number or a time where one is needed. */
#pragma once

#include "core/record/attrs.h"
#include "core/text/rational.h"

/* The two query languages, where their rules differ. */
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

/* What is not finite is null, but for LogsQL. */
struct value value_of_number(struct rational number, enum dialect dialect);
/* TIME_UNKNOWN is null. */
struct value value_of_time(int64_t time);

/* A time counts in seconds, or for LogsQL in nanoseconds. */
bool value_read_number(struct value value, enum dialect dialect, struct rational *out);
/* Text that is a number, or a time as logyard prints one, becomes that. */
struct value value_interpret(struct value value, enum dialect dialect);
void value_append_text(struct buffer *out, struct value value);
/* Nothing, for null. */
void value_append_attr(struct buffer *attrs, struct span name, struct value value);
struct value value_of_attr(const struct attr *attr);

/* Appends bytes that sort as the value does: numbers, then times, then text, then null; natively so in either
 * direction. */
void value_append_sort_key(struct buffer *out, struct value value, enum dialect dialect, bool is_descending);
/* Bytes that are equal only for equal values, and the way back, which borrows them. */
void value_pack(struct buffer *out, struct value value);
struct value value_unpack(struct span *bytes);
