#include "core/text/decompress.h"

#include <errno.h>
#include <zstd.h>

#define ZLIB_CONST
#include <zlib.h>

#define DETECT_GZIP_OR_ZLIB 32

struct decompressor {
    ZSTD_DCtx *zstd;
    z_stream gzip;
    bool whole;
};

bool compression_from_name(struct span name, enum compression *out) {
    static const struct {
        const char *name;
        enum compression compression;
    } names[] = { { "", COMPRESSION_NONE },           { "gzip", COMPRESSION_GZIP },     { "zstd", COMPRESSION_ZSTD },
                  { "deflate", COMPRESSION_DEFLATE }, { "identity", COMPRESSION_NONE }, { "none", COMPRESSION_NONE },
                  { "x-gzip", COMPRESSION_GZIP } };
    *out = COMPRESSION_NONE;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (span_equal_caseless(name, span_of(names[i].name))) {
            *out = names[i].compression;
            return true;
        }
    }
    return false;
}

enum compression compression_detect(struct span start) {
    if (span_starts_with(start, SPAN("\x1f\x8b\x08")))
        return COMPRESSION_GZIP;
    bool skippable_frame = (span_at(start, 0) & 0xf0) == 0x50 && span_starts_with(span_skip(start, 1), SPAN("*M\x18"));
    return skippable_frame || span_starts_with(start, SPAN("\x28\xb5\x2f\xfd")) ? COMPRESSION_ZSTD : COMPRESSION_NONE;
}

struct decompressor *decompressor_new(enum compression compression) {
    struct decompressor *decompressor = memory_zeroed(sizeof *decompressor);
    if (compression == COMPRESSION_ZSTD)
        decompressor->zstd = memory_checked(ZSTD_createDCtx());
    else if (inflateInit2(&decompressor->gzip, MAX_WBITS + DETECT_GZIP_OR_ZLIB) != Z_OK)
        memory_checked(NULL);
    return decompressor;
}

void decompressor_free(struct decompressor *decompressor) {
    if (decompressor && decompressor->zstd)
        ZSTD_freeDCtx(decompressor->zstd);
    else if (decompressor)
        inflateEnd(&decompressor->gzip);
    free(decompressor);
}

static int step_zstd(struct decompressor *decompressor, ZSTD_inBuffer *from, ZSTD_outBuffer *to) {
    size_t result = ZSTD_decompressStream(decompressor->zstd, to, from);
    decompressor->whole = result == 0;
    return ZSTD_isError(result) ? -EBADMSG : 0;
}

static int step_gzip(struct decompressor *decompressor, ZSTD_inBuffer *from, ZSTD_outBuffer *to) {
    z_stream *stream = &decompressor->gzip;
    const Bytef *input = from->src;
    Bytef *output = to->dst;
    if (decompressor->whole && !input[from->pos]) {
        from->pos++; /* Tapes and some loggers pad the last member with zeros. */
        return 0;
    }
    if (decompressor->whole)
        inflateReset(stream);
    stream->next_in = input + from->pos;
    stream->avail_in = (uInt)(from->size - from->pos);
    stream->next_out = output + to->pos;
    stream->avail_out = (uInt)(to->size - to->pos);
    int result = inflate(stream, Z_NO_FLUSH);
    from->pos = from->size - stream->avail_in;
    to->pos = to->size - stream->avail_out;
    decompressor->whole = result == Z_STREAM_END;
    return result == Z_OK || result == Z_STREAM_END || result == Z_BUF_ERROR ? 0 : -EBADMSG;
}

int decompressor_run(struct decompressor *decompressor, struct span *input, size_t room, struct buffer *out) {
    ZSTD_inBuffer from = { input->size ? input->data : "", input->size, 0 };
    ZSTD_outBuffer to = { buffer_reserve(out, room), room, 0 };
    int status = 0;
    while (!status && to.pos < to.size && !(decompressor->whole && from.pos == from.size)) {
        size_t before = from.pos + to.pos;
        status = (decompressor->zstd ? step_zstd : step_gzip)(decompressor, &from, &to);
        if (from.pos + to.pos == before)
            break;
    }
    *input = span_skip(*input, from.pos);
    out->size += to.pos;
    return status;
}

bool decompressor_is_whole(const struct decompressor *decompressor) {
    return decompressor->whole;
}

/* zlib's two bytes name the method 8 and a window size, and as a number are a multiple of 31. */
static bool has_wrapping(struct span input) {
    unsigned first = (unsigned char)span_at(input, 0), second = (unsigned char)span_at(input, 1);
    return compression_detect(input) == COMPRESSION_GZIP || ((first & 0x8f) == 8 && (first << 8 | second) % 31 == 0);
}

int decompress_all(enum compression compression, struct span input, size_t limit, struct buffer *out) {
    struct decompressor *decompressor = decompressor_new(compression);
    if (compression == COMPRESSION_DEFLATE && !has_wrapping(input))
        inflateReset2(&decompressor->gzip, -MAX_WBITS);
    int status = 0;
    for (size_t start = out->size, wanted = start; !status && out->size == wanted;) {
        size_t room = MIN(256 * KIB, limit + 1 - (out->size - start));
        wanted += room;
        status = decompressor_run(decompressor, &input, room, out);
        if (out->size - start > limit)
            status = -EFBIG;
    }
    if (!status && !decompressor->whole)
        status = -EBADMSG;
    decompressor_free(decompressor);
    return status;
}
