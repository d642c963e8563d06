#include "inputs/lines/byte_source.h"

#include <errno.h>
#include <unistd.h>

#define PACKED_READ_SIZE (64 * KIB)

static int read_file(struct byte_source *source, size_t size, struct buffer *out) {
    ssize_t got = source->is_seekable ? pread(source->fd, buffer_reserve(out, size), size, (off_t)source->file_offset)
                                      : TEMP_FAILURE_RETRY(read(source->fd, buffer_reserve(out, size), size));
    if (got < 0)
        return -errno;
    out->size += (size_t)got;
    source->file_offset += (uint64_t)got;
    source->is_at_end = !got;
    return (int)got;
}

static int begin(struct byte_source *source) {
    int status = 0;
    while (status >= 0 && !source->is_at_end && source->packed.size < COMPRESSION_MAGIC_SIZE &&
           !span_find(buffer_span(&source->packed), '\n'))
        status = read_file(source, PACKED_READ_SIZE, &source->packed);
    enum compression compression = compression_detect(buffer_span(&source->packed));
    if (compression != COMPRESSION_NONE)
        source->decompressor = decompressor_new(compression);
    source->has_begun = true;
    return status;
}

static int unpack(struct byte_source *source, size_t size, struct buffer *out) {
    for (size_t before = out->size;;) {
        struct span input = span_skip(buffer_span(&source->packed), source->packed_used);
        int status = decompressor_run(source->decompressor, &input, size, out);
        source->packed_used = source->packed.size - input.size;
        if (out->size > before) /* After damage, the decompressor reports it again. */
            return (int)(out->size - before);
        if (status < 0 || input.size || source->is_at_end)
            return status == 0 && !input.size && decompressor_is_whole(source->decompressor) ? 0 : -EBADMSG;
        source->packed.size = source->packed_used = 0;
        if ((status = read_file(source, PACKED_READ_SIZE, &source->packed)) < 0)
            return status;
    }
}

int byte_source_read(struct byte_source *source, size_t size, struct buffer *out) {
    int status = source->has_begun ? 0 : begin(source);
    if (status < 0 || source->decompressor)
        return status < 0 ? status : unpack(source, size, out);
    struct span peeked = span_first(span_skip(buffer_span(&source->packed), source->packed_used), size);
    buffer_append(out, peeked);
    source->packed_used += peeked.size;
    return peeked.size || source->is_at_end ? (int)peeked.size : read_file(source, size, out);
}

void byte_source_free(struct byte_source *source) {
    decompressor_free(source->decompressor);
    buffer_free(&source->packed);
    *source = (struct byte_source){ .fd = source->fd, .is_seekable = source->is_seekable };
}
