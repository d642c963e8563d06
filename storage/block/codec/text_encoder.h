/*
 * Encodes one string for each row of a block. It cuts each string into a template and variables (variables.h,
 * template.h), sorts the variables into columns, and encodes each column by itself (column_encoder.h). Where plain text
 * is smaller, it writes that instead.
 *
 * Like every structure in this folder, the encoder is working memory that its caller owns and uses on one thread.
 */
#pragma once

#include "storage/block/codec/column_encoder.h"
#include "storage/block/codec/texts.h"
#include "storage/block/codec/variables.h"

/* Working memory, kept between blocks. Starts zeroed. */
struct text_encoder {
    variable_list variables;
    struct intern templates, contexts;
    struct buffer template, plain;
    number_list row_templates;
    VECTOR(uint32_t) first_slots;  /* by template, and one more: where its slots start */
    VECTOR(uint32_t) uses;         /* by template */
    VECTOR(uint32_t) slot_columns; /* the column of each variable of each template */
    VECTOR(uint32_t) column_ends;
    VECTOR(struct column_value) values; /* sorted by column */
    struct column_encoder columns;
    struct streams streams;
    unsigned blocks_until_trial[8]; /* by part: plain text lost lately, and is not tried again yet */
};

struct text_encoding {
    unsigned part; /* which of a block's text columns this is */
    enum codec_effort effort;
    ZSTD_CCtx *zstd;
    const int64_t *source_times; /* by row */
    struct word_set *words;      /* gets the words of the text; may be NULL */
};

/* Appends nothing if there are no strings. */
void text_encode(struct text_encoder *encoder, const struct texts *texts, const struct text_encoding *encoding,
                 struct buffer *out);
void text_encoder_free(struct text_encoder *encoder);
