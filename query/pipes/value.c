#include "query/pipes/value.h"

#include <math.h>

#include "core/number.h"
#include "core/time/scan.h"
#include "core/wire.h"

struct value value_of_number(long double number, enum dialect dialect) {
    return isfinite((double)number) || dialect == DIALECT_LOGSQL ? (struct value){ VALUE_NUMBER, .number = number + 0 }
                                                                 : NULL_VALUE;
}

struct value value_of_time(int64_t time) {
    return time == TIME_UNKNOWN ? NULL_VALUE : (struct value){ VALUE_TIME, .time = time };
}

struct value value_interpret(struct value value, enum dialect dialect) {
    long double number;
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

bool value_read_number(struct value value, enum dialect dialect, long double *out) {
    value = value_interpret(value, dialect);
    if (value.type == VALUE_TIME)
        *out = (long double)value.time / (dialect == DIALECT_LOGSQL ? 1 : SECOND);
    else if (value.type == VALUE_NUMBER)
        *out = value.number;
    return value.type == VALUE_TIME || (value.type == VALUE_NUMBER && !isnan(value.number));
}

static bool is_integer(long double number) {
    return number >= -0x1p63L && number < 0x1p63L && number == (long double)(int64_t)number;
}

void value_append_text(struct buffer *out, struct value value) {
    if (value.type == VALUE_TEXT)
        buffer_append(out, value.text);
    else if (value.type == VALUE_TIME)
        civil_append_instant(out, value.time, -1);
    else if (value.type == VALUE_NUMBER && is_integer(value.number))
        number_append_signed(out, (int64_t)value.number);
    else if (value.type == VALUE_NUMBER && isfinite((double)value.number))
        number_append_double(out, (double)value.number);
    else if (value.type == VALUE_NUMBER)
        buffer_append(out, isnan(value.number) ? SPAN("NaN") : value.number > 0 ? SPAN("+Inf") : SPAN("-Inf"));
}

void value_append_attr(struct buffer *attrs, struct span name, struct value value) {
    SCOPED_BUFFER struct buffer text = { 0 };
    if (value.type == VALUE_NULL)
        return;
    if (value.type != VALUE_TEXT)
        value_append_text(&text, value);
    enum attr_type type = value.type != VALUE_NUMBER ? ATTR_STRING
                          : is_integer(value.number) ? ATTR_INTEGER
                                                     : ATTR_DOUBLE;
    attrs_append(attrs,
                 (struct attr){ name, value.type == VALUE_TEXT ? value.text : buffer_span(&text), type, ATTR_RECORD });
}

struct value value_of_attr(const struct attr *attr) {
    long double number;
    if ((attr->type == ATTR_INTEGER || attr->type == ATTR_DOUBLE) && number_parse(attr->value, &number))
        return (struct value){ VALUE_NUMBER, .number = number };
    return attr->type == ATTR_EMPTY ? NULL_VALUE : value_of_text(attr->value);
}

static void append_ordered_double(struct buffer *out, double number) {
    uint64_t bits;
    number += 0; /* There is one zero. */
    memcpy(&bits, &number, sizeof bits);
    wire_put_big_endian(out, bits >> 63 ? ~bits : bits | UINT64_C(1) << 63);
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
    value = value_interpret(value, dialect);
    if (value.type == VALUE_NULL && dialect == DIALECT_NATIVE) {
        buffer_push(out, '\xff');
        return;
    }
    buffer_push(out, (char)(value.type + 1));
    if (value.type == VALUE_NUMBER) { /* A double alone would round large integers. */
        double rounded = (double)value.number;
        append_ordered_double(out, rounded);
        append_ordered_double(out, is_integer(value.number) ? (double)(value.number - rounded) : 0);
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
    } else if (value.type == VALUE_NUMBER) { /* A long double has bytes that mean nothing. */
        double parts[] = { (double)value.number,
                           is_integer(value.number) ? (double)(value.number - (double)value.number) : 0 };
        buffer_append(out, (struct span){ (const char *)parts, sizeof parts });
    }
}

struct value value_unpack(struct span *bytes) {
    struct wire_reader reader = { .rest = span_skip(*bytes, 1) };
    struct value value = { .type = (enum value_type)span_at(*bytes, 0) };
    double parts[2];
    if (value.type == VALUE_TEXT) {
        value.text = wire_get_bytes(&reader);
    } else if (value.type == VALUE_TIME) {
        memcpy(&value.time, wire_take(&reader, sizeof value.time).data, sizeof value.time);
    } else if (value.type == VALUE_NUMBER) {
        memcpy(parts, wire_take(&reader, sizeof parts).data, sizeof parts);
        value.number = (long double)parts[0] + parts[1];
    }
    *bytes = reader.rest;
    return value;
}
