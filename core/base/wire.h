/*
 * Integers and byte strings in binary formats: little-endian words, LEB128 varints and length-prefixed bytes.
 * A reader that runs out of input yields zeros and remembers it, so a parser checks `failed` once, at its end.
 */
#pragma once

#include <endian.h>

#include "core/base/buffer.h"

static inline uint32_t wire_load32(const void *from) {
    uint32_t value;
    memcpy(&value, from, sizeof value);
    return le32toh(value);
}

static inline uint64_t wire_load64(const void *from) {
    uint64_t value;
    memcpy(&value, from, sizeof value);
    return le64toh(value);
}

static inline void wire_store32(void *to, uint32_t value) {
    value = htole32(value);
    memcpy(to, &value, sizeof value);
}

static inline void wire_store64(void *to, uint64_t value) {
    value = htole64(value);
    memcpy(to, &value, sizeof value);
}

/* Maps a two's complement difference to 0, -1, 1, -2 ... so that small ones of either sign stay small. */
static inline uint64_t wire_zigzag(uint64_t difference) {
    return (difference << 1) ^ (0 - (difference >> 63));
}

static inline uint64_t wire_unzigzag(uint64_t value) {
    return (value >> 1) ^ (0 - (value & 1));
}

static inline void wire_put32(struct buffer *out, uint32_t value) {
    wire_store32(buffer_reserve(out, 4), value);
    out->size += 4;
}

static inline void wire_put_varint(struct buffer *out, uint64_t value) {
    char *to = buffer_reserve(out, 10);
    for (; value >= 0x80; value >>= 7)
        *to++ = (char)(value | 0x80);
    *to++ = (char)value;
    out->size = (size_t)(to - out->data);
}

static inline void wire_put_bytes(struct buffer *out, struct span bytes) {
    wire_put_varint(out, bytes.size);
    buffer_append(out, bytes);
}

struct wire_reader {
    struct span rest;
    bool failed;
};

static inline void wire_fail(struct wire_reader *reader) {
    reader->failed = true;
    reader->rest.size = 0;
}

static inline struct span wire_take(struct wire_reader *reader, uint64_t size) {
    if (size > reader->rest.size) {
        wire_fail(reader);
        return reader->rest;
    }
    struct span bytes = { reader->rest.data, (size_t)size };
    reader->rest = span_skip(reader->rest, bytes.size);
    return bytes;
}

static inline uint64_t wire_get_varint(struct wire_reader *reader) {
    if (reader->rest.size && !ascii_is_high(reader->rest.data[0])) {
        reader->rest.size--;
        return (uint64_t)*reader->rest.data++;
    }
    uint64_t value = 0;
    for (size_t i = 0; i < 10 && i < reader->rest.size; i++) {
        unsigned char byte = (unsigned char)reader->rest.data[i];
        value |= (uint64_t)(byte & 0x7f) << (7 * i);
        if (byte < 0x80) {
            reader->rest = span_skip(reader->rest, i + 1);
            return value;
        }
    }
    wire_fail(reader);
    return 0;
}

static inline struct span wire_get_bytes(struct wire_reader *reader) {
    return wire_take(reader, wire_get_varint(reader));
}

/* For keys that are compared as bytes. */
static inline void wire_put_big_endian(struct buffer *out, uint64_t value) {
    wire_store64(buffer_reserve(out, 8), __builtin_bswap64(value));
    out->size += 8;
}
