/*
 * Encodes a block as the payload of a frame: a word filter, the metadata columns, the four text columns and the index
 * terms. An encoder is working memory for one thread, and takes a few MiB once it has been used.
 */
#pragma once

#include "storage/block/block.h"
#include "storage/block/codec/streams.h"

/* What a reader needs to know about a payload before it reads it. */
struct block_info {
    struct summary summary;
    uint32_t filter_size; /* the filter comes first in the payload; small blocks have none */
    uint32_t filter_gaps;
};

struct block_encoder;

struct block_encoder *block_encoder_new(void);
void block_encoder_free(struct block_encoder *encoder);
/* `block` is not empty; `indexed_fields` are in lower case. The payload lasts until the next call. */
struct span block_encode(struct block_encoder *encoder, const struct block *block, enum codec_effort effort,
                         const string_list *indexed_fields, struct block_info *info);
