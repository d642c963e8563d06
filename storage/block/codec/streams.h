/*
 * Each part of a block is written to three byte streams, so that like bytes sit together and zstd can model them: the
 * text, a class byte for each number, and the low bytes of the numbers that need more than their class. An encoder or
 * decoder owns its streams.
 */
#pragma once

#include <zstd.h>

#include "core/base/vector.h"
#include "core/base/wire.h"

/* No stream or text column decodes to more than this, whatever a damaged block holds. */
#define CODEC_MAX_SIZE (96 * MIB)

enum codec_effort {
    CODEC_RAW,  /* no compression: for small frames, which sealing encodes again */
    CODEC_FAST, /* on the way in */
    CODEC_FIRM, /* for plain text, where zstd has to do all the work */
    CODEC_BEST, /* in the background */
};

enum stream_kind { STREAM_TEXT, STREAM_CLASSES, STREAM_EXTRAS, STREAM_COUNT };

typedef VECTOR(uint64_t) number_list;

/* Starts zeroed. */
struct streams {
    struct buffer bytes[STREAM_COUNT];
    VECTOR(uint32_t) cuts[STREAM_COUNT]; /* where the statistics change, so that zstd should start new tables */
};

void streams_put(struct streams *streams, uint64_t number);
/* Writes the numbers but not their count, which the reader has to know. */
void streams_put_list(struct streams *streams, const uint64_t *numbers, size_t count);
/* Has zstd start new tables for a stream's bytes from `start` on, if there are enough of them to repay that. */
void streams_set_off(struct streams *streams, enum stream_kind kind, size_t start);
/* Appends the compressed streams to `out` and empties them. */
void streams_pack(struct streams *streams, ZSTD_CCtx *zstd, enum codec_effort effort, struct buffer *out);
void streams_free(struct streams *streams);

/* Estimates how many bits streams_put_list would write. */
size_t streams_cost(const uint64_t *numbers, size_t count);

/* Starts zeroed. Reading past the end of a stream gives zeros and sets `failed`. */
struct stream_reader {
    struct buffer bytes[STREAM_COUNT];
    size_t offsets[STREAM_COUNT];
    bool failed;
};

bool streams_unpack(struct stream_reader *reader, ZSTD_DCtx *zstd, struct span packed);
uint64_t streams_get(struct stream_reader *reader);
void streams_get_list(struct stream_reader *reader, uint64_t *out, size_t count);
struct span streams_get_text(struct stream_reader *reader, uint64_t size);
/* Reads the text up to the next `terminator`, and skips the terminator. */
struct span streams_get_until(struct stream_reader *reader, char terminator);
void stream_reader_free(struct stream_reader *reader);
