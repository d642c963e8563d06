/*
 * Encodes the values of one column: as a dictionary of values, or as a dictionary of shapes (shape.h) and a number for
 * each value. The text encoder owns this working memory.
 */
#pragma once

#include "core/base/intern.h"
#include "storage/block/codec/predictor.h"
#include "storage/block/codec/shape_finder.h"
#include "storage/block/codec/streams.h"
#include "storage/block/codec/word_filter.h"

struct column {
    const char *text;
    const struct column_value *values;
    size_t count;
    const int64_t *source_times; /* by row */
    uint64_t context;            /* a hash of the text around it, by which the next block knows it again */
};

struct column_coding {
    enum shape_mode mode;
    struct predictor predictor;
};

/* Choosing a coding costs as much as encoding hundreds of values, so the choice serves for some blocks. */
struct remembered_coding {
    uint64_t context;
    struct column_coding coding;
    unsigned uses_left;
};

/* Working memory, kept between columns. Starts zeroed. */
struct column_encoder {
    struct intern dictionary;
    struct shape_finder shapes;
    number_list ids, numbers, residuals, scratch;
    struct remembered_coding remembered[512];
};

/* Also adds the column's words to `words`, unless that is NULL. */
void column_encode(struct column_encoder *encoder, const struct column *column, enum codec_effort effort,
                   struct streams *out, struct word_set *words);
void column_encoder_free(struct column_encoder *encoder);
