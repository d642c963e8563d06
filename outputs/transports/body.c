#include "outputs/transports/body.h"

#include <zlib.h>

#define GZIP_WRAPPING 16
#define MEMORY_LEVEL 8
#define PACKING_STEP (32 * KIB)

void body_borrow(struct body *body, struct span bytes) {
    VECTOR_PUSH(&body->pieces, (struct body_piece){ body->envelope.size, bytes });
    body->borrowed_size += bytes.size;
}

/* Takes the next stretch of up to `room` bytes; an empty one only at the end. */
static struct span take(const struct body *body, struct body_reader *reader, size_t room) {
    for (;; reader->pieces_done++, reader->piece_done = 0) {
        const struct body_piece *piece =
            reader->pieces_done < body->pieces.count ? &body->pieces.items[reader->pieces_done] : NULL;
        struct span envelope = span_first(buffer_span(&body->envelope), piece ? piece->envelope_end : SIZE_MAX);
        struct span bytes = span_first(span_skip(envelope, reader->envelope_done), room);
        reader->envelope_done += bytes.size;
        if (bytes.size || !piece)
            return bytes;
        bytes = span_first(span_skip(piece->borrowed, reader->piece_done), room);
        reader->piece_done += bytes.size;
        if (bytes.size)
            return bytes;
    }
}

size_t body_read(const struct body *body, struct body_reader *reader, char *to, size_t room) {
    size_t done = 0;
    for (struct span bytes; done < room && (bytes = take(body, reader, room - done)).size; done += bytes.size)
        memcpy(to + done, bytes.data, bytes.size);
    return done;
}

void body_compress(struct body *body) {
    struct buffer packed = { 0 };
    struct body_reader reader = { 0 };
    z_stream stream = { 0 };
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + GZIP_WRAPPING, MEMORY_LEVEL, Z_DEFAULT_STRATEGY) !=
        Z_OK)
        memory_checked(NULL);
    for (int result = Z_OK; result != Z_STREAM_END; packed.size = stream.total_out) {
        if (!stream.avail_in) {
            struct span bytes = take(body, &reader, MIB);
            stream.next_in = (Bytef *)bytes.data;
            stream.avail_in = (uInt)bytes.size;
        }
        stream.next_out = (Bytef *)buffer_reserve(&packed, stream.avail_out = PACKING_STEP);
        result = deflate(&stream, stream.avail_in ? Z_NO_FLUSH : Z_FINISH);
    }
    deflateEnd(&stream);
    body_free(body);
    body->envelope = packed;
}

void body_free(struct body *body) {
    buffer_free(&body->envelope);
    VECTOR_FREE(&body->pieces);
    body->borrowed_size = 0;
}
