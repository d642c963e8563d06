/* Protobuf's wire format, field by field, for envelopes and for messages too small to deserve a schema. */
#pragma once

#include "core/wire.h"

enum protobuf_type { PROTOBUF_VARINT = 0, PROTOBUF_FIXED64 = 1, PROTOBUF_BYTES = 2, PROTOBUF_FIXED32 = 5 };

struct protobuf_field {
    uint64_t number;
    enum protobuf_type type;
    uint64_t value;    /* of a varint */
    struct span bytes; /* of the other types */
};

/* False at the end of the message, or at a fault, which sets the reader's `failed`. */
static inline bool protobuf_next(struct wire_reader *message, struct protobuf_field *out) {
    if (!message->rest.size)
        return false;
    uint64_t tag = wire_get_varint(message);
    *out = (struct protobuf_field){ .number = tag >> 3, .type = (enum protobuf_type)(tag & 7) };
    if (out->type == PROTOBUF_BYTES)
        out->bytes = wire_get_bytes(message);
    else if (out->type == PROTOBUF_VARINT)
        out->value = wire_get_varint(message);
    else if (out->type == PROTOBUF_FIXED64 || out->type == PROTOBUF_FIXED32)
        out->bytes = wire_take(message, out->type == PROTOBUF_FIXED64 ? 8 : 4);
    else
        wire_fail(message);
    if (!out->number)
        wire_fail(message);
    return !message->failed;
}

/* The next length-prefixed field with this number. One of another type is a fault. */
static inline bool protobuf_next_bytes(struct wire_reader *message, uint64_t number, struct span *out) {
    for (struct protobuf_field field; protobuf_next(message, &field);) {
        if (field.number != number)
            continue;
        if (field.type != PROTOBUF_BYTES)
            wire_fail(message);
        *out = field.bytes;
        return !message->failed;
    }
    return false;
}

/* The last such field, or nothing. */
static inline struct span protobuf_find_bytes(struct span message, uint64_t number, bool *failed) {
    struct wire_reader reader = { .rest = message };
    struct span found = SPAN("");
    while (protobuf_next_bytes(&reader, number, &found))
        continue;
    *failed |= reader.failed;
    return found;
}

static inline void protobuf_put_varint(struct buffer *out, uint64_t number, uint64_t value) {
    wire_put_varint(out, number << 3 | PROTOBUF_VARINT);
    wire_put_varint(out, value);
}

static inline void protobuf_put_bytes(struct buffer *out, uint64_t number, struct span bytes) {
    wire_put_varint(out, number << 3 | PROTOBUF_BYTES);
    wire_put_bytes(out, bytes);
}

static inline void protobuf_put_fixed64(struct buffer *out, uint64_t number, uint64_t value) {
    wire_put_varint(out, number << 3 | PROTOBUF_FIXED64);
    wire_store64(buffer_reserve(out, 8), value);
    out->size += 8;
}

/* Starts a length-prefixed field whose contents are appended next. The result goes to protobuf_close. */
static inline size_t protobuf_open(struct buffer *out, uint64_t number) {
    wire_put_varint(out, number << 3 | PROTOBUF_BYTES);
    buffer_push(out, 0);
    return out->size;
}

static inline void protobuf_close(struct buffer *out, size_t start) {
    size_t size = out->size - start, more = 0;
    while (size >> (7 * (more + 1)))
        more++;
    buffer_reserve(out, more + 10);
    if (more)
        memmove(out->data + start + more, out->data + start, size);
    out->size = start - 1;
    wire_put_varint(out, size);
    out->size += size;
}
