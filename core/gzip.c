#include "core/gzip.h"

#include <zlib.h>

#define GZIP_WRAPPING 16
#define MEMORY_LEVEL 8

void gzip_in_place(struct buffer *buffer, size_t start) {
    SCOPED_BUFFER struct buffer plain = *buffer;
    z_stream stream = { .next_in = (Bytef *)plain.data + start, .avail_in = (uInt)(plain.size - start) };
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + GZIP_WRAPPING, MEMORY_LEVEL, Z_DEFAULT_STRATEGY) !=
        Z_OK)
        memory_checked(NULL);
    *buffer = (struct buffer){ 0 };
    buffer_append(buffer, span_first(buffer_span(&plain), start));
    do {
        stream.avail_out = (uInt)(plain.size / 4 + KIB);
        stream.next_out = (Bytef *)buffer_reserve(buffer, stream.avail_out);
        deflate(&stream, Z_FINISH);
        buffer->size = start + stream.total_out;
    } while (!stream.avail_out);
    deflateEnd(&stream);
}
