/*
 * A buffer owns bytes that grow, and that may move when they do. A zeroed buffer is empty. It has no lock, so one
 * thread at a time may use it.
 */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

/*
 * A buffer's slack is this many bytes past its end, which may be read or overwritten so that hot loops can move whole
 * registers.
 */
#define BUFFER_SLACK 64

struct buffer {
    char *data;
    size_t size, capacity;
};

void buffer_grow(struct buffer *buffer, size_t more);
void buffer_free(struct buffer *buffer);
/* Removes the first `size` bytes. */
void buffer_consume(struct buffer *buffer, size_t size);
__attribute__((format(printf, 2, 3))) void buffer_format(struct buffer *buffer, const char *format, ...);

#define SCOPED_BUFFER SCOPED(buffer_free)

/* Makes room for `more` bytes and returns where they go; the caller adds what it wrote to `size`. */
static inline char *buffer_reserve(struct buffer *buffer, size_t more) {
    if (!buffer->data || more > buffer->capacity - buffer->size)
        buffer_grow(buffer, more);
    return buffer->data + buffer->size;
}

static inline void buffer_append(struct buffer *buffer, struct span bytes) {
    char *to = buffer_reserve(buffer, bytes.size);
    if (bytes.size)
        memcpy(to, bytes.data, bytes.size);
    buffer->size += bytes.size;
}

static inline void buffer_push(struct buffer *buffer, char byte) {
    *buffer_reserve(buffer, 1) = byte;
    buffer->size++;
}

static inline struct span buffer_span(const struct buffer *buffer) {
    return (struct span){ buffer->data, buffer->size };
}

/* The contents as a C string, valid until the buffer changes. */
static inline const char *buffer_string(struct buffer *buffer) {
    *buffer_reserve(buffer, 1) = 0;
    return buffer->data;
}

/* memcpy for short runs between buffers: it may touch up to 32 bytes of slack on each side. Returns the new end. */
static inline char *copy_with_slack(char *to, const char *from, size_t size) {
    memcpy(to, from, 32);
    for (size_t done = 32; done < size; done += 32)
        memcpy(to + done, from + done, 32);
    return to + size;
}
