/*
 * Writes and reads a block's metadata columns, which are all that is not text: serials, times, levels, source
 * attributes and origins. The caller owns the working memory.
 */
#pragma once

#include "storage/block/block.h"
#include "storage/block/codec/streams.h"

/* Working memory. Starts zeroed. */
struct metadata_scratch {
    number_list list, other;
};

void metadata_put(const struct block *block, struct metadata_scratch *scratch, struct streams *out);
/* Fills all but the text columns of `out`, which is empty, with `rows` rows. */
bool metadata_get(struct stream_reader *reader, size_t rows, struct metadata_scratch *scratch, struct block *out);
void metadata_scratch_free(struct metadata_scratch *scratch);
