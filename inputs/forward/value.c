#include "inputs/forward/value.h"

#include <math.h>

#include "core/text/base64.h"
#include "core/text/number.h"
#include "inputs/forward/measure.h"

#define NIL SPAN("\xc0")

enum value_shape value_open(struct span value, struct value_items *items) {
    struct measure_head head;
    if (!measure_head(value, &head) || !head.items_each) {
        *items = (struct value_items){ 0 };
        return VALUE_SCALAR;
    }
    *items = (struct value_items){ span_skip(value, (size_t)head.size), head.items };
    return head.items_each == 1 ? VALUE_ARRAY : VALUE_MAP;
}

static struct span take_whole(struct span *bytes) {
    struct measure measure = { 0 };
    struct span value = span_first(*bytes, measure_value(&measure, *bytes) ? (size_t)measure.size : SIZE_MAX);
    *bytes = span_skip(*bytes, value.size);
    return value;
}

struct span value_take(struct value_items *items) {
    if (!items->count)
        return NIL;
    /* The last item of a whole value needs no measuring. */
    return --items->count ? take_whole(&items->rest) : items->rest;
}

/* msgpack-c needs memory only for arrays and maps, so it is given none. */
static msgpack_object unpack_scalar(struct span value) {
    msgpack_object scalar;
    if (msgpack_unpack(value.data, value.size, NULL, &(msgpack_zone){ 0 }, &scalar) != MSGPACK_UNPACK_SUCCESS)
        scalar.type = MSGPACK_OBJECT_NIL;
    return scalar;
}

msgpack_object value_scalar(struct span value) {
    struct value_items items;
    return unpack_scalar(value_open(value, &items) == VALUE_SCALAR ? value : NIL);
}

static bool scalar_text(const msgpack_object *scalar, struct span *text) {
    *text = scalar->type == MSGPACK_OBJECT_STR   ? (struct span){ scalar->via.str.ptr, scalar->via.str.size }
            : scalar->type == MSGPACK_OBJECT_BIN ? (struct span){ scalar->via.bin.ptr, scalar->via.bin.size }
                                                 : SPAN("");
    return scalar->type == MSGPACK_OBJECT_STR || scalar->type == MSGPACK_OBJECT_BIN;
}

bool value_text(struct span value, struct span *text) {
    msgpack_object scalar = value_scalar(value);
    return scalar_text(&scalar, text);
}

struct span value_member(struct span map, const char *key) {
    struct value_items items;
    for (bool is_map = value_open(map, &items) == VALUE_MAP; is_map && items.count;) {
        struct span name, member;
        value_text(value_take(&items), &name);
        member = value_take(&items);
        if (span_equal(name, span_of(key)))
            return member;
    }
    return NIL;
}

/* Unlike json_append_string it keeps bytes that are not UTF-8, which the scanner lets through. */
static void append_string(struct buffer *out, struct span text) {
    buffer_push(out, '"');
    size_t plain = 0;
    for (size_t i = 0; i < text.size; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (c >= ' ' && c != '"' && c != '\\')
            continue;
        buffer_append(out, (struct span){ text.data + plain, i - plain });
        plain = i + 1;
        if (c == '"' || c == '\\' || c == '\n')
            buffer_append(out, c == '"' ? SPAN("\\\"") : c == '\n' ? SPAN("\\n") : SPAN("\\\\"));
        else
            buffer_format(out, "\\u%04x", c);
    }
    buffer_append(out, span_skip(text, plain));
    buffer_push(out, '"');
}

static bool is_float(const msgpack_object *value) {
    return value->type == MSGPACK_OBJECT_FLOAT32 || value->type == MSGPACK_OBJECT_FLOAT64;
}

static void append_scalar(struct buffer *out, const msgpack_object *value) {
    if (value->type == MSGPACK_OBJECT_BOOLEAN)
        buffer_append(out, value->via.boolean ? SPAN("true") : SPAN("false"));
    else if (value->type == MSGPACK_OBJECT_POSITIVE_INTEGER)
        number_append(out, value->via.u64);
    else if (value->type == MSGPACK_OBJECT_NEGATIVE_INTEGER)
        number_append_signed(out, value->via.i64);
    else if (is_float(value) && isfinite(value->via.f64))
        number_append_double(out, value->via.f64);
    else if (is_float(value))
        buffer_append(out, isnan(value->via.f64) ? SPAN("NaN")
                           : value->via.f64 > 0  ? SPAN("Infinity")
                                                 : SPAN("-Infinity"));
    else if (value->type == MSGPACK_OBJECT_EXT)
        base64_append(out, (struct span){ value->via.ext.ptr, value->via.ext.size });
    else
        buffer_append(out, SPAN("null"));
}

/* Takes one value from `bytes`, and appends it as JSON. */
static void take_as_json(struct buffer *out, struct span *bytes, unsigned depth, bool is_key,
                         struct decoding *decoding) {
    struct measure_head head = { 0 };
    measure_head(*bytes, &head);
    if (head.items_each && (is_key || depth == JSON_MAX_DEPTH)) {
        if (is_key)
            decoding_note(decoding, "a key is an array or a map, and is kept in base64");
        else
            decoding_note(decoding, "values are nested more than %d deep, and the rest is kept in base64",
                          JSON_MAX_DEPTH);
        buffer_push(out, '"');
        base64_append(out, take_whole(bytes));
        buffer_push(out, '"');
        return;
    }
    struct span first = span_first(*bytes, (size_t)head.size), text;
    *bytes = span_skip(*bytes, first.size);
    if (head.items_each) {
        bool is_map = head.items_each == 2;
        buffer_push(out, is_map ? '{' : '[');
        for (uint64_t i = 0; i < head.items; i++) {
            if (i)
                buffer_push(out, is_map && i % 2 ? ':' : ',');
            take_as_json(out, bytes, depth + 1, is_map && i % 2 == 0, decoding);
        }
        buffer_push(out, is_map ? '}' : ']');
        return;
    }
    msgpack_object scalar = unpack_scalar(first);
    if (scalar_text(&scalar, &text)) {
        append_string(out, text);
        return;
    }
    if (scalar.type == MSGPACK_OBJECT_NIL && !span_equal(first, NIL))
        decoding_note(decoding, "a value is not msgpack");
    bool is_quoted = is_key || scalar.type == MSGPACK_OBJECT_EXT || (is_float(&scalar) && !isfinite(scalar.via.f64));
    struct span quote = is_quoted ? SPAN("\"") : SPAN("");
    buffer_append(out, quote);
    append_scalar(out, &scalar);
    buffer_append(out, quote);
}

void value_append_json(struct buffer *out, struct span value, struct decoding *decoding) {
    take_as_json(out, &value, 0, false, decoding);
}
