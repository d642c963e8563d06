/*
 * Decodes a block's payload one column at a time, so that a query pays only for what it looks at. A decoder is working
 * memory for one thread, and owns the block that it returns.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "storage/block/block_encoder.h"

#define BLOCK_ALL_TEXTS ((1U << BLOCK_TEXT_COUNT) - 1)

static inline unsigned block_texts_read_by(const struct filter_node *filter) {
    return (filter_reads_message(filter) ? 1U << BLOCK_MESSAGE : 0) |
           (filter_reads_attrs(filter) ? 1U << BLOCK_ATTRS : 0);
}

struct block_decoder;

struct block_decoder *block_decoder_new(void);
void block_decoder_free(struct block_decoder *decoder);

/*
 * Decodes all but the text columns, or returns NULL if the payload makes no sense. `payload` must last until the next
 * call.
 */
const struct block *block_decoder_open(struct block_decoder *decoder, const struct block_info *info,
                                       struct span payload);
/* Adds text columns to the opened block; `texts` has a bit for each. */
bool block_decoder_load(struct block_decoder *decoder, unsigned texts);
/*
 * Marks the rows whose message holds the word, as text_decoder_mark_word does. Returns false if the caller has to
 * search the text itself.
 */
bool block_decoder_mark_word(struct block_decoder *decoder, struct span word, uint8_t *rows);

/* The part of a payload that block_terms_next reads. */
struct span block_payload_terms(const struct block_info *info, struct span payload);
