#include "storage/block/codec/streams.h"

#include <math.h>

#define DIRECT_LIMIT 128
#define SET_OFF_MIN_SIZE 768
#define COMPRESS_MIN_SIZE 32

/* A number with `size` extra bytes has the class first_class[size] + (number >> 8 * size). */
static const uint8_t first_class[] = { 0, 128, 192, 224, 232, 240, 244, 248, 252 };
static const uint8_t extras_by_bit_length[65] = {
    0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4,
    4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7, 7, 7, 7, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8,
};

static inline unsigned extras_for(uint64_t number) {
    return extras_by_bit_length[64 - __builtin_clzll(number | 1)];
}

static inline uint8_t class_of(uint64_t number, unsigned extras) {
    return (uint8_t)(first_class[extras] + (number >> (4 * extras) >> (4 * extras)));
}

static void put_numbers(struct streams *streams, const uint64_t *numbers, size_t count) {
    struct buffer *extras = &streams->bytes[STREAM_EXTRAS];
    char *class = buffer_reserve(&streams->bytes[STREAM_CLASSES], count), *extra = buffer_reserve(extras, count * 8);
    for (size_t i = 0; i < count; i++) {
        unsigned size = extras_for(numbers[i]);
        class[i] = (char)class_of(numbers[i], size);
        wire_store64(extra, numbers[i]);
        extra += size;
    }
    streams->bytes[STREAM_CLASSES].size += count;
    extras->size = (size_t)(extra - extras->data);
}

void streams_put(struct streams *streams, uint64_t number) {
    put_numbers(streams, &number, 1);
}

void streams_set_off(struct streams *streams, enum stream_kind kind, size_t start) {
    size_t end = streams->bytes[kind].size;
    size_t last = streams->cuts[kind].count ? *VECTOR_LAST(&streams->cuts[kind]) : 0;
    if (end - start < SET_OFF_MIN_SIZE)
        return;
    if (start - last >= SET_OFF_MIN_SIZE / 4)
        VECTOR_PUSH(&streams->cuts[kind], (uint32_t)start);
    VECTOR_PUSH(&streams->cuts[kind], (uint32_t)end);
}

static void put_runs(struct streams *streams, const uint64_t *numbers, size_t count) {
    for (size_t start = 0, end; start < count; start = end) {
        for (end = start + 1; end < count && numbers[end] == numbers[start];)
            end++;
        streams_put(streams, numbers[start]);
        if (end < count)
            streams_put(streams, end - start);
    }
}

void streams_put_list(struct streams *streams, const uint64_t *numbers, size_t count) {
    size_t runs = 1, classes = streams->bytes[STREAM_CLASSES].size, extras = streams->bytes[STREAM_EXTRAS].size;
    for (size_t i = 1; i < count; i++)
        runs += numbers[i] != numbers[i - 1];
    bool as_runs = count > 1 && (runs == 1 || runs <= count / 16);
    if (count > 1)
        streams_put(streams, as_runs ? runs : 0);
    (as_runs ? put_runs : put_numbers)(streams, numbers, count);
    streams_set_off(streams, STREAM_CLASSES, classes);
    streams_set_off(streams, STREAM_EXTRAS, extras);
}

size_t streams_cost(const uint64_t *numbers, size_t count) {
    uint32_t seen[256] = { 0 };
    uint8_t classes[256];
    size_t distinct = 0, extra_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned size = extras_for(numbers[i]);
        uint8_t class = class_of(numbers[i], size);
        if (!seen[class]++)
            classes[distinct++] = class;
        extra_bytes += size;
    }
    float bits = 0;
    for (size_t i = 0; i < distinct; i++)
        bits += (float)seen[classes[i]] * log2f((float)count / (float)seen[classes[i]]);
    return (size_t)bits + distinct * 2 + extra_bytes * 8;
}

static void choose_parameters(ZSTD_CCtx *zstd, enum stream_kind kind, enum codec_effort effort, size_t size) {
    int level = effort == CODEC_BEST ? 15 : effort == CODEC_FIRM ? 7 : 1;
    ZSTD_CCtx_reset(zstd, ZSTD_reset_session_and_parameters);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_contentSizeFlag, 0);
    if (effort >= CODEC_FIRM) { /* Bounds zstd's tables to about 4 MiB. */
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_chainLog, 19);
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_hashLog, 18);
    } else if (kind != STREAM_TEXT) { /* Among numbers, a short match is mostly chance and costs more than it saves. */
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_minMatch, 7);
    }
    ZSTD_CCtx_setPledgedSrcSize(zstd, size);
}

/* Compresses a stream behind the end of `out`. Returns the size, or 0 if that would save nothing. */
static size_t compress(const struct streams *streams, enum stream_kind kind, ZSTD_CCtx *zstd, void *to) {
    const struct buffer *bytes = &streams->bytes[kind];
    ZSTD_outBuffer output = { to, bytes->size - 4, 0 };
    ZSTD_inBuffer input = { bytes->data, 0, 0 };
    for (size_t i = 0; input.size < bytes->size; i++) {
        input.size = i < streams->cuts[kind].count ? streams->cuts[kind].items[i] : bytes->size;
        if (ZSTD_compressStream2(zstd, &output, &input, input.size < bytes->size ? ZSTD_e_flush : ZSTD_e_end) != 0)
            return 0;
    }
    return output.pos;
}

void streams_pack(struct streams *streams, ZSTD_CCtx *zstd, enum codec_effort effort, struct buffer *out) {
    enum { LENGTHS_MAX_SIZE = 20 };
    for (enum stream_kind kind = 0; kind < STREAM_COUNT; kind++) {
        struct span bytes = buffer_span(&streams->bytes[kind]);
        char *staged = buffer_reserve(out, LENGTHS_MAX_SIZE + bytes.size) + LENGTHS_MAX_SIZE;
        size_t packed_size = 0;
        if (effort != CODEC_RAW && bytes.size >= COMPRESS_MIN_SIZE) {
            choose_parameters(zstd, kind, effort, bytes.size);
            packed_size = compress(streams, kind, zstd, staged);
        }
        wire_put_varint(out, bytes.size << 1 | (packed_size > 0));
        if (packed_size) {
            wire_put_varint(out, packed_size);
            memmove(out->data + out->size, staged, packed_size);
            out->size += packed_size;
        } else {
            buffer_append(out, bytes);
        }
        streams->bytes[kind].size = 0;
        streams->cuts[kind].count = 0;
    }
}

void streams_free(struct streams *streams) {
    for (size_t kind = 0; kind < STREAM_COUNT; kind++) {
        buffer_free(&streams->bytes[kind]);
        VECTOR_FREE(&streams->cuts[kind]);
    }
}

bool streams_unpack(struct stream_reader *reader, ZSTD_DCtx *zstd, struct span packed) {
    struct wire_reader input = { .rest = packed };
    for (size_t kind = 0; kind < STREAM_COUNT; kind++) {
        struct buffer *bytes = &reader->bytes[kind];
        uint64_t tag = wire_get_varint(&input), size = tag >> 1;
        struct span stored = tag & 1 ? wire_get_bytes(&input) : wire_take(&input, size);
        bytes->size = reader->offsets[kind] = 0;
        if (input.failed || size > CODEC_MAX_SIZE)
            return false;
        if (!(tag & 1))
            buffer_append(bytes, stored);
        else if (ZSTD_decompressDCtx(zstd, buffer_reserve(bytes, size), size, stored.data, stored.size) != size)
            return false;
        bytes->size = size;
    }
    reader->failed = false;
    return true;
}

static inline unsigned extras_of_class(unsigned class) {
    static const uint8_t by_quarter[32] = { 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
                                            2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 4, 4, 5, 6, 7, 8 };
    return by_quarter[class >> 2 & 31] & (0U - (class >= DIRECT_LIMIT));
}

static void get_numbers(struct stream_reader *reader, uint64_t *out, size_t count) {
    const struct buffer *classes = &reader->bytes[STREAM_CLASSES], *extras = &reader->bytes[STREAM_EXTRAS];
    size_t done = 0, offset = reader->offsets[STREAM_EXTRAS];
    if (count <= classes->size - reader->offsets[STREAM_CLASSES]) {
        const uint8_t *class = (const uint8_t *)classes->data + reader->offsets[STREAM_CLASSES];
        for (; done < count && offset <= extras->size; done++) {
            unsigned size = extras_of_class(class[done]);
            uint64_t unit = UINT64_C(1) << (4 * size) << (4 * size);
            out[done] =
                (uint64_t)(class[done] - first_class[size]) * unit | (wire_load64(extras->data + offset) & (unit - 1));
            offset += size;
        }
    }
    if (done < count || offset > extras->size) {
        memset(out, 0, count * sizeof *out);
        reader->failed = true;
        return;
    }
    reader->offsets[STREAM_CLASSES] += count;
    reader->offsets[STREAM_EXTRAS] = offset;
}

uint64_t streams_get(struct stream_reader *reader) {
    uint64_t number;
    get_numbers(reader, &number, 1);
    return number;
}

void streams_get_list(struct stream_reader *reader, uint64_t *out, size_t count) {
    uint64_t runs = count > 1 ? streams_get(reader) : 0;
    if (!runs) {
        get_numbers(reader, out, count);
        return;
    }
    for (size_t done = 0; done < count; runs--) {
        uint64_t number = streams_get(reader), length = runs > 1 ? streams_get(reader) : count - done;
        if (!length || length > count - done) {
            reader->failed = true;
            length = count - done;
        }
        while (length--)
            out[done++] = number;
    }
}

struct span streams_get_text(struct stream_reader *reader, uint64_t size) {
    struct span rest = span_skip(buffer_span(&reader->bytes[STREAM_TEXT]), reader->offsets[STREAM_TEXT]);
    reader->failed |= size > rest.size;
    rest = span_first(rest, size);
    reader->offsets[STREAM_TEXT] += rest.size;
    return rest;
}

struct span streams_get_until(struct stream_reader *reader, char terminator) {
    struct span rest = span_skip(buffer_span(&reader->bytes[STREAM_TEXT]), reader->offsets[STREAM_TEXT]);
    struct span text = span_until(rest, terminator);
    streams_get_text(reader, text.size + 1);
    return text;
}

void stream_reader_free(struct stream_reader *reader) {
    for (size_t kind = 0; kind < STREAM_COUNT; kind++)
        buffer_free(&reader->bytes[kind]);
}
