/* Unpacking gzip and zstd, piece by piece or whole. Several members or frames in a row are one stream. */
#pragma once

#include "core/base/buffer.h"

enum compression { COMPRESSION_NONE, COMPRESSION_GZIP, COMPRESSION_ZSTD, COMPRESSION_DEFLATE };

#define COMPRESSION_MAGIC_SIZE 4

enum compression compression_detect(struct span start);

/* By its name in a header such as Content-Encoding, which may be empty. */
bool compression_from_name(struct span name, enum compression *out);

struct decompressor;

/* For gzip, zlib's own wrapping (HTTP's "deflate") is read too. */
struct decompressor *decompressor_new(enum compression compression);
void decompressor_free(struct decompressor *decompressor);
/* Takes from `input` and appends at most `room` bytes; fewer means that it needs more input. -EBADMSG on damage. */
int decompressor_run(struct decompressor *decompressor, struct span *input, size_t room, struct buffer *out);
/* Whether the input so far ends where a stream may end. */
bool decompressor_is_whole(const struct decompressor *decompressor);

/*
 * -EFBIG if the result would exceed `limit`, -EBADMSG if the input is damaged or cut short. Deflate may come in zlib's
 * wrapping, as HTTP prescribes, or without any, as some clients send it.
 */
int decompress_all(enum compression compression, struct span input, size_t limit, struct buffer *out);
