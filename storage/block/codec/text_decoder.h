/*
 * Reads what text_encode wrote, in two steps. Opening is enough to say which rows hold a word, and only rendering
 * rebuilds the text. Damaged or hostile bytes make a step return false, and never cost more memory than CODEC_MAX_SIZE.
 * The block decoder owns this working memory.
 */
#pragma once

#include "core/base/intern.h"
#include "storage/block/codec/predictor.h"
#include "storage/block/codec/shape.h"
#include "storage/block/codec/streams.h"
#include "storage/block/codec/template.h"
#include "storage/block/codec/texts.h"
#include "storage/block/codec/variables.h"

#define STEP_NO_COLUMN UINT32_MAX

/* A stretch of a template's literal text, and the column whose next value follows it. */
struct template_step {
    uint32_t start, size, column;
};

struct decoded_column {
    enum shape_mode mode;
    struct predictor predictor;
    uint64_t base;
    uint32_t first_entry, first_value, count;
    uint32_t first_residual;
};

/* Starts zeroed; can be opened again and again. */
struct text_decoder {
    struct stream_reader streams; /* All offsets are into its text, which rendered numbers are added to. */
    enum text_layout layout;
    size_t rows, size, templates_size;
    number_list row_templates, scratch;
    struct intern contexts;
    VECTOR(uint32_t) first_steps; /* by template, and one more */
    VECTOR(struct template_step) steps;
    VECTOR(struct decoded_column) columns;
    variable_list entries; /* of every column's dictionary */
    VECTOR(uint32_t) value_entries;
    number_list residuals;
    /* For rendering and marking. */
    variable_list values;
    VECTOR(uint32_t) value_rows, cursors;
    VECTOR(struct shape_plan) plans;
    struct buffer marks;
};

bool text_decoder_open(struct text_decoder *decoder, ZSTD_DCtx *zstd, struct span packed, size_t rows);
/* Rebuilds the strings, at most once after each opening. `source_times` has a time for each row. */
bool text_decoder_render(struct text_decoder *decoder, const int64_t *source_times, struct texts *out);
/*
 * Sets a byte for each row to whether it holds `word`, which is in lower case: 0 if not, 2 if so, and 1 if that depends
 * on a number. Returns false, and sets nothing, if the text is not stored as templates.
 */
bool text_decoder_mark_word(struct text_decoder *decoder, struct span word, uint8_t *rows);
void text_decoder_free(struct text_decoder *decoder);

/* Returns the index of each column's next value, set back to its first value. Rendering and searching use this. */
uint32_t *text_decoder_rewind(struct text_decoder *decoder);
