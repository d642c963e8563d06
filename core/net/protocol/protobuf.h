/*
 * Reads and writes Protobuf's wire format field by field, for envelopes and for messages too small to deserve a schema.
 * What is read points into the message.
 */
#pragma once

#include "core/base/wire.h"

enum protobuf_type { PROTOBUF_VARINT = 0, PROTOBUF_FIXED64 = 1, PROTOBUF_BYTES = 2, PROTOBUF_FIXED32 = 5 };

struct protobuf_field {
    uint64_t number;
    enum protobuf_type type;
    uint64_t value;    /* of a varint */
    struct span bytes; /* of the other types */
};

/* Takes the next field. Returns false at the end of the message, or at a fault, which sets the reader's `failed`. */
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

/* Takes the next length-prefixed field with this number. A field with this number and another type is a fault. */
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

/* Returns the last length-prefixed field with this number, or an empty span. */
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

/* Appends the start of a length-prefixed field, whose `size` bytes the caller appends next. */
static inline void protobuf_put_length(struct buffer *out, uint64_t number, size_t size) {
    wire_put_varint(out, number << 3 | PROTOBUF_BYTES);
    wire_put_varint(out, size);
}

static inline void protobuf_put_bytes(struct buffer *out, uint64_t number, struct span bytes) {
    protobuf_put_length(out, number, bytes.size);
    buffer_append(out, bytes);
}

static inline size_t protobuf_varint_size(uint64_t value) {
    return (size_t)(63 - __builtin_clzll(value | 1)) / 7 + 1;
}

/* The size of a whole length-prefixed field whose number is below 16. */
static inline size_t protobuf_field_size(size_t size) {
    return 1 + protobuf_varint_size(size) + size;
}

static inline void protobuf_put_fixed64(struct buffer *out, uint64_t number, uint64_t value) {
    wire_put_varint(out, number << 3 | PROTOBUF_FIXED64);
    wire_store64(buffer_reserve(out, 8), value);
    out->size += 8;
}

struct protobuf_opening {
    size_t start, length_size;
};

/*
 * Starts a length-prefixed field whose contents the caller appends next. protobuf_close has to move them only if
 * `guessed_size` is far off.
 */
static inline struct protobuf_opening protobuf_open(struct buffer *out, uint64_t number, size_t guessed_size) {
    protobuf_put_length(out, number, guessed_size);
    return (struct protobuf_opening){ out->size, protobuf_varint_size(guessed_size) };
}

static inline void protobuf_close(struct buffer *out, struct protobuf_opening opening) {
    size_t size = out->size - opening.start, length_size = protobuf_varint_size(size);
    buffer_reserve(out, 20);
    out->size = opening.start - opening.length_size;
    if (length_size != opening.length_size)
        memmove(out->data + out->size + length_size, out->data + opening.start, size);
    wire_put_varint(out, size);
    out->size += size;
}
