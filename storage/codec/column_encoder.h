/* Encodes the values of one column: as a dictionary, or as a dictionary of shapes and a number for each value. */
#pragma once

#include "core/intern.h"
#include "storage/codec/streams.h"
#include "storage/codec/word_filter.h"

struct column_value {
    uint32_t start, size; /* in the column's text */
    uint32_t row;
};

struct column {
    const char *text;
    const struct column_value *values;
    size_t count;
    const int64_t *source_times; /* by row */
};

/* Working memory, kept between columns. Starts zeroed. */
struct column_encoder {
    struct intern dictionary;
    struct buffer shape;
    number_list ids, numbers, residuals, scratch;
};

/* Also adds the column's words to `words`, unless that is NULL. */
void column_encode(struct column_encoder *encoder, const struct column *column, enum codec_effort effort,
                   struct streams *out, struct word_set *words);
void column_encoder_free(struct column_encoder *encoder);
