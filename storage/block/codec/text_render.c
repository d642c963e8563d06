/* Rendering: from an opened text column back to the strings, byte for byte. */
#include "storage/block/codec/text_decoder.h"

#define NUMBER_MAX_SIZE 20

static bool render_plain(struct text_decoder *decoder, struct texts *out) {
    struct stream_reader *streams = &decoder->streams;
    VECTOR_RESERVE(&decoder->scratch, decoder->rows);
    if (decoder->layout == TEXT_SIZED)
        streams_get_list(streams, decoder->scratch.items, decoder->rows);
    for (size_t row = 0; row < decoder->rows && !streams->failed; row++) {
        if (decoder->layout == TEXT_SIZED)
            streams_get_text(streams, MIN(decoder->scratch.items[row], CODEC_MAX_SIZE) + 1);
        else
            streams_get_until(streams, '\n');
        out->ends.items[row] = (uint32_t)streams->offsets[STREAM_TEXT];
    }
    struct buffer spare = out->bytes;
    out->bytes = streams->bytes[STREAM_TEXT];
    streams->bytes[STREAM_TEXT] = spare;
    return !streams->failed;
}

static void find_value_rows(struct text_decoder *decoder) {
    uint32_t *cursors = text_decoder_rewind(decoder);
    VECTOR_RESERVE(&decoder->value_rows, decoder->value_entries.count);
    const uint32_t *first_steps = decoder->first_steps.items;
    for (uint32_t row = 0; row < decoder->rows; row++) {
        uint64_t id = decoder->row_templates.items[row];
        const struct template_step *step = decoder->steps.items + first_steps[id];
        for (const struct template_step *last = decoder->steps.items + first_steps[id + 1] - 1; step < last; step++)
            if (step->column != STEP_NO_COLUMN)
                decoder->value_rows.items[cursors[step->column]++] = row;
    }
}

/* Turns a column's residuals back into its numbers. */
static void restore_numbers(struct text_decoder *decoder, const struct decoded_column *column,
                            const int64_t *source_times) {
    uint64_t *numbers = decoder->residuals.items + column->first_residual, miss = column->base;
    struct predictor predictor = column->predictor;
    for (size_t i = 0, count = column->count; i < count; i++) {
        if (predictor.kind == PREDICT_MINIMUM) {
            numbers[i] += miss;
            continue;
        }
        numbers[i] = miss += wire_unzigzag(numbers[i]);
        if (predictor_uses_time(predictor))
            numbers[i] += predictor_apply(predictor, source_times[decoder->value_rows.items[column->first_value + i]]);
    }
}

static bool print_numbers(struct text_decoder *decoder, const struct decoded_column *column, size_t limit) {
    struct buffer *pool = &decoder->streams.bytes[STREAM_TEXT];
    const uint32_t *entries = decoder->value_entries.items + column->first_value;
    const uint64_t *numbers = decoder->residuals.items + column->first_residual;
    struct variable *values = decoder->values.items + column->first_value;
    decoder->plans.count = 0;
    for (size_t i = 0; i < column->count; i++) {
        if (i && entries[i] == entries[i - 1] && numbers[i] == numbers[i - 1]) {
            values[i] = values[i - 1];
            continue;
        }
        struct variable entry = decoder->entries.items[entries[i]];
        char *start = buffer_reserve(pool, entry.size + NUMBER_MAX_SIZE + 32);
        struct span shape = { pool->data + entry.start, entry.size };
        size_t id = entries[i] - column->first_entry;
        if (id == decoder->plans.count) {
            VECTOR_RESIZE(&decoder->plans, id + 1);
            if (!shape_prepare(shape, &decoder->plans.items[id]))
                return false;
        }
        if (id >= decoder->plans.count || pool->size > limit)
            return false;
        size_t size = (size_t)(shape_print(shape, &decoder->plans.items[id], numbers[i], start) - start);
        values[i] = (struct variable){ (uint32_t)pool->size, (uint32_t)size };
        pool->size += size;
    }
    return true;
}

static bool render_values(struct text_decoder *decoder, const int64_t *source_times) {
    struct buffer *pool = &decoder->streams.bytes[STREAM_TEXT];
    /* A gap keeps the slack that a shape is read with clear of where numbers are written. */
    memset(buffer_reserve(pool, BUFFER_SLACK), 0, BUFFER_SLACK);
    pool->size += BUFFER_SLACK;
    size_t limit = pool->size + decoder->size;
    bool has_rows = false;
    VECTOR_RESERVE(&decoder->values, decoder->value_entries.count);
    VECTOR_EACH (column, &decoder->columns) {
        if (column->mode == SHAPE_WHOLE) {
            for (size_t i = column->first_value, end = i + column->count; i < end; i++)
                decoder->values.items[i] = decoder->entries.items[decoder->value_entries.items[i]];
            continue;
        }
        if (predictor_uses_time(column->predictor) && !has_rows) {
            find_value_rows(decoder);
            has_rows = true;
        }
        restore_numbers(decoder, column, source_times);
        if (!print_numbers(decoder, column, limit))
            return false;
    }
    return true;
}

static void resolve_escapes(struct text_decoder *decoder) {
    char *text = decoder->streams.bytes[STREAM_TEXT].data, *end = text + decoder->templates_size;
    for (char *at = text; at < end && (at = memchr(at, TEMPLATE_ESCAPE, (size_t)(end - at))); at += 2)
        at[0] = (char)(at[1] - TEMPLATE_ESCAPE_SHIFT);
}

static bool render_rows(struct text_decoder *decoder, struct texts *out) {
    const char *pool = decoder->streams.bytes[STREAM_TEXT].data;
    const struct variable *values = decoder->values.items;
    const struct template_step *steps = decoder->steps.items;
    const uint32_t *first_steps = decoder->first_steps.items;
    uint32_t *cursors = text_decoder_rewind(decoder);
    char *start = buffer_reserve(&out->bytes, decoder->size), *to = start;
    const char *limit = start + decoder->size;
    for (size_t row = 0; row < decoder->rows; row++) {
        uint64_t id = decoder->row_templates.items[row];
        for (const struct template_step *step = steps + first_steps[id], *end = steps + first_steps[id + 1]; step < end;
             step++) {
            struct template_step next = *step;
            struct variable value =
                next.column != STEP_NO_COLUMN ? values[cursors[next.column]++] : (struct variable){ 0 };
            if ((size_t)next.size + value.size >= (size_t)(limit - to))
                return false;
            to = copy_with_slack(to, pool + next.start, next.size);
            to = copy_with_slack(to, pool + value.start, value.size);
        }
        *to++ = '\n';
        out->ends.items[row] = (uint32_t)(to - start);
    }
    out->bytes.size = (size_t)(to - start);
    return true;
}

bool text_decoder_render(struct text_decoder *decoder, const int64_t *source_times, struct texts *out) {
    out->bytes.size = 0;
    VECTOR_RESIZE(&out->ends, decoder->rows);
    if (decoder->layout != TEXT_TEMPLATES)
        return render_plain(decoder, out);
    resolve_escapes(decoder);
    return render_values(decoder, source_times) && render_rows(decoder, out);
}
