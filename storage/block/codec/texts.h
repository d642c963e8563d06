/*
 * A text column in memory: one string for each row of a block, side by side. It owns its bytes, and a zeroed one is
 * empty.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

struct texts {
    struct buffer bytes;   /* a line feed follows each string, so that no word runs from one into the next */
    VECTOR(uint32_t) ends; /* just past each line feed */
};

static inline void texts_add(struct texts *texts, struct span text) {
    char *to = buffer_reserve(&texts->bytes, text.size + 1);
    if (text.size)
        memcpy(to, text.data, text.size);
    to[text.size] = '\n';
    texts->bytes.size += text.size + 1;
    VECTOR_PUSH(&texts->ends, (uint32_t)texts->bytes.size);
}

static inline struct span texts_get(const struct texts *texts, size_t row) {
    uint32_t start = row ? texts->ends.items[row - 1] : 0;
    return (struct span){ texts->bytes.data + start, texts->ends.items[row] - start - 1 };
}

static inline void texts_clear(struct texts *texts) {
    texts->bytes.size = texts->ends.count = 0;
}

static inline void texts_free(struct texts *texts) {
    buffer_free(&texts->bytes);
    VECTOR_FREE(&texts->ends);
}
