/*
 * Unpacks gzip, deflate and zstd, piece by piece or whole. Several members or frames in a row count as one stream. The
 * caller owns a decompressor, and uses it on one thread at a time.
 */
#pragma once

#include "core/base/buffer.h"

enum compression { COMPRESSION_NONE, COMPRESSION_GZIP, COMPRESSION_ZSTD, COMPRESSION_DEFLATE };

#define COMPRESSION_MAGIC_SIZE 4

enum compression compression_detect(struct span start);

/* Finds a compression by its name in a header such as Content-Encoding. The name may be empty. */
bool compression_from_name(struct span name, enum compression *out);

struct decompressor;

/* A decompressor for gzip also reads zlib's own wrapping, which HTTP calls "deflate". */
struct decompressor *decompressor_new(enum compression compression);
void decompressor_free(struct decompressor *decompressor);
/* Takes from `input` and appends at most `room` bytes; fewer means that it needs more input. -EBADMSG on damage. */
int decompressor_run(struct decompressor *decompressor, struct span *input, size_t room, struct buffer *out);
/* Whether the input so far ends where a stream may end. */
bool decompressor_is_whole(const struct decompressor *decompressor);

/*
 * Unpacks all of `input`. Returns -EFBIG if the result would exceed `limit`, and -EBADMSG if the input is damaged or
 * cut short. Deflate may come in zlib's wrapping, as HTTP prescribes, or without any, as some clients send it.
 */
int decompress_all(enum compression compression, struct span input, size_t limit, struct buffer *out);
