#include "outputs/kinds/otlp_value.h"

#include "core/base/utf8.h"
#include "core/text/base64.h"
#include "core/text/json.h"
#include "core/text/number.h"

enum { VALUE_STRING = 1, VALUE_BOOL, VALUE_INT, VALUE_DOUBLE, VALUE_ARRAY, VALUE_MAP, VALUE_BYTES };

void otlp_put_string(struct buffer *out, uint64_t number, struct span text) {
    if (!text.size)
        return;
    struct protobuf_opening start = protobuf_open(out, number, 0);
    utf8_append_valid(out, text);
    protobuf_close(out, start);
}

struct otlp_pair otlp_open_pair(struct buffer *out, uint64_t number, struct span key) {
    struct otlp_pair pair = { .pair = protobuf_open(out, number, 0) };
    otlp_put_string(out, 1, key);
    pair.value = protobuf_open(out, 2, 0);
    return pair;
}

void otlp_close_pair(struct buffer *out, struct otlp_pair pair) {
    protobuf_close(out, pair.value);
    protobuf_close(out, pair.pair);
}

void otlp_put_pair(struct buffer *out, uint64_t number, struct span key, enum attr_type type, struct span text) {
    if (type == ATTR_STRING && key.size && utf8_is_valid(key)) { /* The usual case, whose sizes are known at once. */
        size_t value_size = protobuf_field_size(text.size);
        protobuf_put_length(out, number, protobuf_field_size(key.size) + protobuf_field_size(value_size));
        protobuf_put_bytes(out, 1, key);
        protobuf_put_length(out, 2, value_size);
        otlp_put_value(out, type, text);
        return;
    }
    struct otlp_pair pair = otlp_open_pair(out, number, key);
    otlp_put_value(out, type, text);
    otlp_close_pair(out, pair);
}

static bool put_integer(struct buffer *out, struct span text) {
    int64_t value;
    if (!number_parse_signed(text, &value))
        return false;
    protobuf_put_varint(out, VALUE_INT, (uint64_t)value);
    return true;
}

static bool put_double(struct buffer *out, struct span text) {
    SCOPED_MEMORY char *digits = memory_string(text);
    char *end;
    double value = strtod(digits, &end);
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    if (*end || !text.size)
        return false;
    protobuf_put_fixed64(out, VALUE_DOUBLE, bits);
    return true;
}

static bool put_bytes(struct buffer *out, struct span text) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    if (!base64_decode(&bytes, text))
        return false;
    protobuf_put_bytes(out, VALUE_BYTES, buffer_span(&bytes));
    return true;
}

static void put_json(struct buffer *out, const struct json_value *json) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    if (json->kind == JSON_IS_STRING || json->kind == JSON_IS_BOOL) {
        otlp_put_value(out, json->kind == JSON_IS_BOOL ? ATTR_BOOL : ATTR_STRING, json_text(json, &scratch));
    } else if (json->kind == JSON_IS_NUMBER && !put_integer(out, json->text)) {
        put_double(out, json->text);
    } else if (json->kind == JSON_IS_ARRAY || json->kind == JSON_IS_OBJECT) {
        bool is_map = json->kind == JSON_IS_OBJECT;
        struct protobuf_opening whole = protobuf_open(out, is_map ? VALUE_MAP : VALUE_ARRAY, 0);
        struct json_walk walk = json_walk(json->text);
        for (struct json_value key, item; json_next(&walk, is_map ? &key : NULL, &item);) {
            struct otlp_pair pair = is_map ? otlp_open_pair(out, 1, json_text(&key, &scratch))
                                           : (struct otlp_pair){ .value = protobuf_open(out, 1, 0) };
            put_json(out, &item);
            protobuf_close(out, pair.value);
            if (is_map)
                protobuf_close(out, pair.pair);
        }
        protobuf_close(out, whole);
    }
}

static bool put_typed(struct buffer *out, enum attr_type type, struct span text) {
    struct json_value json;
    switch (type) {
    case ATTR_INTEGER:
        return put_integer(out, text) || put_double(out, text);
    case ATTR_DOUBLE:
        return put_double(out, text);
    case ATTR_BYTES:
        return put_bytes(out, text);
    case ATTR_BOOL:
        if (!span_equal(text, SPAN("true")) && !span_equal(text, SPAN("false")))
            return false;
        protobuf_put_varint(out, VALUE_BOOL, text.data[0] == 't');
        return true;
    case ATTR_JSON:
        if (!json_scan(&text, &json) || text.size)
            return false;
        put_json(out, &json);
        return true;
    default:
        return type == ATTR_EMPTY && !text.size;
    }
}

void otlp_put_value(struct buffer *out, enum attr_type type, struct span text) {
    if (type == ATTR_STRING || !put_typed(out, type, text))
        protobuf_put_bytes(out, utf8_is_valid(text) ? VALUE_STRING : VALUE_BYTES, text);
}
