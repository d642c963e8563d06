/* The part of a block that is not text: serials, times, levels, source attributes and origins. */
#pragma once

#include "storage/block/block.h"
#include "storage/block/codec/streams.h"

/* Working memory. Starts zeroed. */
struct facts_scratch {
    number_list list, other;
};

void facts_put(const struct block *block, struct facts_scratch *scratch, struct streams *out);
/* Fills all but the text columns of `out`, which is empty, with `rows` rows. */
bool facts_get(struct stream_reader *reader, size_t rows, struct facts_scratch *scratch, struct block *out);
void facts_scratch_free(struct facts_scratch *scratch);
