#include "core/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/assert.h"

void buffer_grow(struct buffer *buffer, size_t more) {
    buffer->capacity = MAX(buffer->size + more, buffer->capacity + buffer->capacity / 2 + 32);
    buffer->data = memory_resize(buffer->data, buffer->capacity + BUFFER_SLACK);
}

void buffer_free(struct buffer *buffer) {
    free(buffer->data);
    *buffer = (struct buffer){ 0 };
}

void buffer_consume(struct buffer *buffer, size_t size) {
    ASSERT(size <= buffer->size);
    buffer->size -= size;
    if (buffer->size && size)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

void buffer_format(struct buffer *buffer, const char *format, ...) {
    for (size_t room = 128;;) {
        va_list arguments;
        va_start(arguments, format);
        int size = vsnprintf(buffer_reserve(buffer, room), room, format, arguments);
        va_end(arguments);
        if (size < 0)
            return;
        if ((size_t)size < room) {
            buffer->size += (size_t)size;
            return;
        }
        room = (size_t)size + 1;
    }
}
