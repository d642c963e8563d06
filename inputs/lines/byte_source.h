/*
 * Reads the bytes of a file or pipe from front to back, and unpacks them if they turn out to be gzip or zstd. Reading
 * blocks, so the agent's loop must not do it. One thread at a time uses a source.
 */
#pragma once

#include "core/text/decompress.h"

/* The owner sets `fd`, which it also closes, and `is_seekable`; the rest starts zeroed. */
struct byte_source {
    int fd;
    bool is_seekable; /* if so, the descriptor's own offset is left alone */
    uint64_t file_offset;
    struct decompressor *decompressor;
    struct buffer packed;
    size_t packed_used;
    bool has_begun, is_at_end;
};

/*
 * Appends up to `size` bytes, and returns how many: 0 at the end. -EBADMSG if packed data is damaged or cut short,
 * once all that could be unpacked has been returned.
 */
int byte_source_read(struct byte_source *source, size_t size, struct buffer *out);
void byte_source_free(struct byte_source *source);
