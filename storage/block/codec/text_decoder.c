/* Opening: from streams to templates, columns and their dictionaries. */
#include "storage/block/codec/text_decoder.h"

#include "core/text/find.h"
#include "storage/block/codec/dictionary_ids.h"

static uint32_t offset_of(const struct text_decoder *decoder, const char *at) {
    return (uint32_t)(at - decoder->streams.bytes[STREAM_TEXT].data);
}

static void read_template(struct text_decoder *decoder) {
    struct span template = streams_get_until(&decoder->streams, TEMPLATE_END);
    uint32_t base = offset_of(decoder, template.data);
    for (size_t start = 0; start <= template.size;) {
        size_t at = find_either(template, start, TEMPLATE_VARIABLE, TEMPLATE_ESCAPE);
        bool is_escape = span_at(template, at) == TEMPLATE_ESCAPE;
        bool is_variable = at < template.size && !is_escape;
        decoder->streams.failed |= is_escape && at + 1 == template.size;
        /* An escape's step takes in the escape byte, which text_decoder_render turns into the byte it stands for. */
        VECTOR_PUSH(
            &decoder->steps,
            (struct template_step){ base + (uint32_t)start, (uint32_t)(at - start) + is_escape,
                                    is_variable ? template_column(&decoder->contexts, template, at) : STEP_NO_COLUMN });
        start = at + 1 + is_escape;
    }
    VECTOR_PUSH(&decoder->first_steps, (uint32_t)decoder->steps.count);
}

static bool read_templates(struct text_decoder *decoder) {
    uint64_t count = streams_get(&decoder->streams);
    if (!count || count > decoder->rows)
        return false;
    intern_reset(&decoder->contexts, 64);
    decoder->first_steps.count = decoder->steps.count = 0;
    VECTOR_PUSH(&decoder->first_steps, 0);
    for (uint64_t id = 0; id < count && !decoder->streams.failed; id++)
        read_template(decoder);
    decoder->templates_size = decoder->streams.offsets[STREAM_TEXT];
    VECTOR_RESIZE(&decoder->row_templates, decoder->rows);
    dictionary_ids_get(&decoder->streams, decoder->row_templates.items, decoder->rows, count);
    return !decoder->streams.failed;
}

/* Works out from the rows' templates how many values each column has. */
static bool count_values(struct text_decoder *decoder) {
    size_t templates = decoder->first_steps.count - 1, columns = intern_count(&decoder->contexts);
    VECTOR_RESERVE(&decoder->scratch, templates);
    VECTOR_RESIZE(&decoder->columns, columns);
    uint64_t *uses = memset(decoder->scratch.items, 0, templates * sizeof *uses), steps = 0, values = 0;
    memset(decoder->columns.items, 0, columns * sizeof *decoder->columns.items);
    VECTOR_EACH (id, &decoder->row_templates)
        uses[*id]++;
    for (size_t id = 0; id < templates; id++)
        for (uint32_t step = decoder->first_steps.items[id]; step < decoder->first_steps.items[id + 1]; step++) {
            uint32_t column = decoder->steps.items[step].column;
            steps += uses[id];
            if (column != STEP_NO_COLUMN)
                decoder->columns.items[column].count += (uint32_t)uses[id];
        }
    if (steps > decoder->size) /* Each step stands for at least one byte. */
        return false;
    VECTOR_EACH (column, &decoder->columns) {
        column->first_value = (uint32_t)values;
        values += column->count;
    }
    VECTOR_RESIZE(&decoder->value_entries, values);
    return true;
}

static bool read_numbers(struct text_decoder *decoder, struct decoded_column *column) {
    uint64_t scales = predictor_uses_time(column->predictor) ? streams_get(&decoder->streams) : 0;
    column->predictor.places = (unsigned)(scales % 10);
    column->predictor.shift = (unsigned)(scales / 10 % 10);
    column->base = streams_get(&decoder->streams);
    column->first_residual = (uint32_t)decoder->residuals.count;
    VECTOR_RESIZE(&decoder->residuals, (size_t)column->first_residual + column->count);
    streams_get_list(&decoder->streams, decoder->residuals.items + column->first_residual, column->count);
    return !decoder->streams.failed;
}

static bool read_column(struct text_decoder *decoder, struct decoded_column *column) {
    struct stream_reader *streams = &decoder->streams;
    uint64_t coding = streams_get(streams);
    uint64_t entries = streams_get(streams);
    if (coding / SHAPE_MODE_COUNT >= PREDICT_KIND_COUNT || !entries || entries > column->count)
        return false;
    column->mode = (enum shape_mode)(coding % SHAPE_MODE_COUNT);
    column->predictor.kind = (enum predictor_kind)(coding / SHAPE_MODE_COUNT);
    column->first_entry = (uint32_t)decoder->entries.count;
    for (uint64_t i = 0; i < entries && !streams->failed; i++) {
        struct span entry = streams_get_until(streams, '\n');
        VECTOR_PUSH(&decoder->entries, (struct variable){ offset_of(decoder, entry.data), (uint32_t)entry.size });
    }
    VECTOR_RESERVE(&decoder->scratch, column->count);
    dictionary_ids_get(streams, decoder->scratch.items, column->count, entries);
    uint32_t *to = decoder->value_entries.items + column->first_value, first = column->first_entry;
    for (size_t i = 0, count = column->count; i < count; i++)
        to[i] = first + (uint32_t)decoder->scratch.items[i];
    return column->mode == SHAPE_WHOLE ? !streams->failed : read_numbers(decoder, column);
}

bool text_decoder_open(struct text_decoder *decoder, ZSTD_DCtx *zstd, struct span packed, size_t rows) {
    decoder->rows = rows;
    if (!streams_unpack(&decoder->streams, zstd, packed))
        return false;
    uint64_t layout = streams_get(&decoder->streams);
    uint64_t size =
        layout == TEXT_TEMPLATES ? streams_get(&decoder->streams) : decoder->streams.bytes[STREAM_TEXT].size;
    if (layout > TEXT_TEMPLATES || size < rows || size > CODEC_MAX_SIZE)
        return false;
    decoder->layout = (enum text_layout)layout;
    decoder->size = size;
    if (layout != TEXT_TEMPLATES)
        return true;
    if (!read_templates(decoder) || !count_values(decoder))
        return false;
    decoder->entries.count = decoder->residuals.count = 0;
    VECTOR_EACH (column, &decoder->columns)
        if (!read_column(decoder, column))
            return false;
    return true;
}

void text_decoder_free(struct text_decoder *decoder) {
    stream_reader_free(&decoder->streams);
    VECTOR_FREE(&decoder->row_templates);
    VECTOR_FREE(&decoder->scratch);
    intern_free(&decoder->contexts);
    VECTOR_FREE(&decoder->first_steps);
    VECTOR_FREE(&decoder->steps);
    VECTOR_FREE(&decoder->columns);
    VECTOR_FREE(&decoder->entries);
    VECTOR_FREE(&decoder->value_entries);
    VECTOR_FREE(&decoder->residuals);
    VECTOR_FREE(&decoder->values);
    VECTOR_FREE(&decoder->value_rows);
    VECTOR_FREE(&decoder->cursors);
    VECTOR_FREE(&decoder->plans);
    buffer_free(&decoder->marks);
}

uint32_t *text_decoder_rewind(struct text_decoder *decoder) {
    VECTOR_RESIZE(&decoder->cursors, decoder->columns.count);
    for (size_t i = 0; i < decoder->columns.count; i++)
        decoder->cursors.items[i] = decoder->columns.items[i].first_value;
    return decoder->cursors.items;
}
