#include "inputs/otlp/flat_record.h"

#include "core/net/protocol/protobuf.h"

#define TAG(number, type) ((number) << 3 | PROTOBUF_##type)

static inline unsigned take_tag(struct wire_reader *reader) {
    return (unsigned char)span_at(wire_take(reader, 1), 0);
}

static inline ProtobufCBinaryData take_bytes(struct wire_reader *reader) {
    struct span bytes = wire_get_bytes(reader);
    return (ProtobufCBinaryData){ bytes.size, (uint8_t *)bytes.data };
}

static inline uint64_t take_fixed(struct wire_reader *reader, size_t size) {
    struct span bytes = wire_take(reader, size);
    return reader->failed ? 0 : size == 8 ? wire_load64(bytes.data) : wire_load32(bytes.data);
}

static inline bool read_value(struct span bytes, Otlp__AnyValue *out) {
    struct wire_reader reader = { .rest = bytes };
    unsigned tag = take_tag(&reader);
    *out = (Otlp__AnyValue){ .base.descriptor = &otlp__any_value__descriptor,
                             .value_case = (Otlp__AnyValue__ValueCase)(tag >> 3) };
    if (tag == TAG(1, BYTES)) {
        out->string_value = take_bytes(&reader);
    } else if (tag == TAG(2, VARINT)) {
        out->bool_value = wire_get_varint(&reader) != 0;
    } else if (tag == TAG(3, VARINT)) {
        out->int_value = (int64_t)wire_get_varint(&reader);
    } else if (tag == TAG(4, FIXED64)) {
        uint64_t bits = take_fixed(&reader, 8);
        memcpy(&out->double_value, &bits, sizeof bits);
    } else {
        return false;
    }
    return !reader.failed && !reader.rest.size;
}

static inline bool add_attribute(struct span bytes, struct flat_record *record) {
    struct wire_reader reader = { .rest = bytes };
    size_t index = record->log.n_attributes++;
    if (index == FLAT_MAX_ATTRS || take_tag(&reader) != TAG(1, BYTES))
        return false;
    Otlp__KeyValue *pair = record->pair_list[index] = &record->pairs[index];
    *pair = (Otlp__KeyValue)OTLP__KEY_VALUE__INIT;
    pair->key = take_bytes(&reader);
    pair->value = &record->values[index];
    return take_tag(&reader) == TAG(2, BYTES) && read_value(wire_get_bytes(&reader), pair->value) && !reader.rest.size;
}

static inline bool read_field(struct wire_reader *reader, struct flat_record *record) {
    Otlp__LogRecord *log = &record->log;
    switch (take_tag(reader)) {
    case TAG(1, FIXED64):
        log->time_unix_nano = take_fixed(reader, 8);
        return true;
    case TAG(2, VARINT):
        log->severity_number = (int32_t)wire_get_varint(reader);
        return true;
    case TAG(3, BYTES):
        log->severity_text = take_bytes(reader);
        return true;
    case TAG(5, BYTES):
        return !log->body && read_value(wire_get_bytes(reader), log->body = &record->body);
    case TAG(6, BYTES):
        return add_attribute(wire_get_bytes(reader), record);
    case TAG(7, VARINT):
        log->dropped_attributes_count = (uint32_t)wire_get_varint(reader);
        return true;
    case TAG(8, FIXED32):
        log->flags = (uint32_t)take_fixed(reader, 4);
        return true;
    case TAG(9, BYTES):
        log->trace_id = take_bytes(reader);
        return true;
    case TAG(10, BYTES):
        log->span_id = take_bytes(reader);
        return true;
    case TAG(11, FIXED64):
        log->observed_time_unix_nano = take_fixed(reader, 8);
        return true;
    case TAG(12, BYTES):
        log->event_name = take_bytes(reader);
        return true;
    default:
        return false;
    }
}

bool flat_record_read(struct span bytes, struct flat_record *out) {
    struct wire_reader reader = { .rest = bytes };
    out->log = (Otlp__LogRecord)OTLP__LOG_RECORD__INIT;
    out->log.attributes = out->pair_list;
    while (reader.rest.size)
        if (!read_field(&reader, out))
            return false;
    return !reader.failed;
}
