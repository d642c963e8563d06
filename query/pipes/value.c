#include "query/pipes/value.h"

#include <math.h>

#include "core/base/wire.h"
#include "core/text/number.h"
#include "core/text/time/scan.h"

enum packed_number { PACKED_POSITIVE, PACKED_NEGATIVE, PACKED_DOUBLE };

struct value value_of_number(struct rational number, enum dialect dialect) {
    return rational_is_finite(number) || dialect == DIALECT_LOGSQL ? (struct value){ VALUE_NUMBER, .number = number }
                                                                   : NULL_VALUE;
}

struct value value_of_time(int64_t time) {
    return time == TIME_UNKNOWN ? NULL_VALUE : (struct value){ VALUE_TIME, .time = time };
}

struct value value_interpret(struct value value, enum dialect dialect) {
    struct rational number;
    struct civil_time time;
    if (value.type != VALUE_TEXT)
        return value;
    if ((dialect == DIALECT_LOGSQL ? number_parse_with_unit : number_parse)(value.text, &number))
        return (struct value){ VALUE_NUMBER, .number = number };
    struct span rest = value.text;
    bool is_time = span_at(rest, 10) == 'T' && time_scan(&rest, &time) && !rest.size && time.has_offset;
    int64_t instant = is_time ? civil_resolve(&time, &(struct time_context){ 0 }) : TIME_UNKNOWN;
    return instant == TIME_UNKNOWN ? value : value_of_time(instant);
}

struct value value_for_ordering(struct value value, enum dialect dialect) {
    struct rational number;
    value = value_interpret(value, dialect);
    if (value.type == VALUE_TEXT && dialect == DIALECT_NATIVE && number_parse_quantity(value.text, &number))
        return (struct value){ VALUE_NUMBER, .number = number };
    return value;
}

bool value_read_number(struct value value, enum dialect dialect, struct rational *out) {
    value = value_interpret(value, dialect);
    if (value.type == VALUE_TIME)
        *out =
            rational_divide(rational_of_signed(value.time), rational_of_signed(dialect == DIALECT_LOGSQL ? 1 : SECOND));
    else if (value.type == VALUE_NUMBER)
        *out = value.number;
    return value.type == VALUE_TIME || (value.type == VALUE_NUMBER && !rational_is_nan(value.number));
}

void value_append_text(struct buffer *out, struct value value) {
    if (value.type == VALUE_TEXT)
        buffer_append(out, value.text);
    else if (value.type == VALUE_TIME)
        civil_append_instant(out, value.time, -1);
    else if (value.type == VALUE_NUMBER)
        number_append_rational(out, value.number);
}

void value_append_attr(struct buffer *attrs, struct span name, struct value value) {
    SCOPED_BUFFER struct buffer text = { 0 };
    if (value.type == VALUE_NULL)
        return;
    if (value.type != VALUE_TEXT)
        value_append_text(&text, value);
    enum attr_type type = value.type != VALUE_NUMBER          ? ATTR_STRING
                          : rational_is_integer(value.number) ? ATTR_INTEGER
                                                              : ATTR_DOUBLE;
    attrs_append(attrs,
                 (struct attr){ name, value.type == VALUE_TEXT ? value.text : buffer_span(&text), type, ATTR_RECORD });
}

struct value value_of_attr(const struct attr *attr) {
    struct rational number;
    if ((attr->type == ATTR_INTEGER || attr->type == ATTR_DOUBLE) && number_parse(attr->value, &number))
        return (struct value){ VALUE_NUMBER, .number = number };
    return attr->type == ATTR_EMPTY ? NULL_VALUE : value_of_text(attr->value);
}

static void append_ordered_double(struct buffer *out, double number) {
    uint64_t bits;
    number += 0; /* This turns -0 into 0. */
    memcpy(&bits, &number, sizeof bits);
    wire_put_big_endian(out, bits >> 63 ? ~bits : bits | UINT64_C(1) << 63);
}

/* A double alone would round large integers, so the key goes on with the rounding error. */
static void append_ordered_number(struct buffer *out, struct rational number) {
    double rounded = rational_to_double(number), size = fabs(rounded);
    int64_t excess =
        rational_is_integer(number) ? (int64_t)(number.numerator - (size < 0x1p64 ? (uint64_t)size : 0)) : 0;
    append_ordered_double(out, rounded);
    append_ordered_double(out, (double)(number.is_negative ? -excess : excess));
}

/* In natural order a run of digits counts as its number, so a2 comes before a10. */
static void append_ordered_text(struct buffer *out, struct span text, bool is_natural) {
    for (size_t i = 0; i < text.size; i++) {
        if (is_natural && ascii_is_digit(text.data[i]) && !ascii_is_digit(span_at(text, i - 1))) {
            while (text.data[i] == '0' && ascii_is_digit(span_at(text, i + 1)))
                i++;
            buffer_push(out, '0');
            buffer_push(out, (char)MIN(span_count_digits(span_skip(text, i)), 255));
        }
        buffer_push(out, text.data[i]);
        if (!text.data[i])
            buffer_push(out, 1);
    }
    buffer_append(out, SPAN("\0\0"));
}

void value_append_sort_key(struct buffer *out, struct value value, enum dialect dialect, bool is_descending) {
    size_t start = out->size;
    value = value_for_ordering(value, dialect);
    if (value.type == VALUE_NULL && dialect == DIALECT_NATIVE) {
        buffer_push(out, '\xff');
        return;
    }
    buffer_push(out, (char)(value.type + 1));
    if (value.type == VALUE_NUMBER) {
        append_ordered_number(out, value.number);
    } else if (value.type == VALUE_TIME) {
        wire_put_big_endian(out, (uint64_t)value.time ^ UINT64_C(1) << 63);
    } else if (value.type == VALUE_TEXT) {
        append_ordered_text(out, value.text, dialect == DIALECT_LOGSQL);
    }
    for (size_t i = start + (dialect == DIALECT_NATIVE); is_descending && i < out->size; i++)
        out->data[i] = (char)~out->data[i];
}

void value_pack(struct buffer *out, struct value value) {
    buffer_push(out, (char)value.type);
    if (value.type == VALUE_TEXT) {
        wire_put_bytes(out, value.text);
    } else if (value.type == VALUE_TIME) {
        buffer_append(out, (struct span){ (const char *)&value.time, sizeof value.time });
    } else if (value.type == VALUE_NUMBER) {
        /* A fraction has many spellings, so it is packed as the double that is printed. */
        struct rational number = value.number;
        if (!rational_is_integer(number))
            number = rational_of_double(rational_to_double(number));
        buffer_push(out, (char)(number.is_approximate ? PACKED_DOUBLE
                                : number.is_negative  ? PACKED_NEGATIVE
                                                      : PACKED_POSITIVE));
        buffer_append(out, (struct span){ (const char *)&number.numerator, sizeof number.numerator });
    }
}

struct value value_unpack(struct span *bytes) {
    struct wire_reader reader = { .rest = span_skip(*bytes, 1) };
    struct value value = { .type = (enum value_type)span_at(*bytes, 0) };
    if (value.type == VALUE_TEXT) {
        value.text = wire_get_bytes(&reader);
    } else if (value.type == VALUE_TIME) {
        memcpy(&value.time, wire_take(&reader, sizeof value.time).data, sizeof value.time);
    } else if (value.type == VALUE_NUMBER) {
        char form = span_at(wire_take(&reader, 1), 0);
        value.number =
            (struct rational){ .is_negative = form == PACKED_NEGATIVE, .is_approximate = form == PACKED_DOUBLE };
        memcpy(&value.number.numerator, wire_take(&reader, sizeof(uint64_t)).data, sizeof(uint64_t));
    }
    *bytes = reader.rest;
    return value;
}
