#include "storage/block/codec/text_encoder.h"

#include "storage/block/codec/dictionary_ids.h"
#include "storage/block/codec/template.h"

#define BLOCKS_BETWEEN_TRIALS 100

static char *copy_escaped(char *to, const char *from, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (template_is_marker(from[i]))
            *to++ = TEMPLATE_ESCAPE;
        *to++ = (char)(template_is_marker(from[i]) ? from[i] + TEMPLATE_ESCAPE_SHIFT : from[i]);
    }
    return to;
}

static void add_slots(struct text_encoder *encoder, struct span template) {
    for (size_t at = 0; (at += span_until(span_skip(template, at), TEMPLATE_VARIABLE).size) < template.size; at++)
        VECTOR_PUSH(&encoder->slot_columns, template_column(&encoder->contexts, template, at));
    VECTOR_PUSH(&encoder->first_slots, (uint32_t)encoder->slot_columns.count);
    VECTOR_PUSH(&encoder->uses, 0);
}

/* Writes each row's template into `template`, one after the other, and where each ends into `row_templates`. */
static void write_templates(struct text_encoder *encoder, const struct texts *texts) {
    bool has_markers = variables_find(&texts->bytes, &encoder->variables);
    VECTOR_PUSH(&encoder->variables, (struct variable){ .start = UINT32_MAX });
    encoder->variables.count--;
    VECTOR_RESIZE(&encoder->row_templates, texts->ends.count);
    const char *text = texts->bytes.data;
    const struct variable *variable = encoder->variables.items;
    const uint32_t *ends = texts->ends.items;
    uint64_t *template_ends = encoder->row_templates.items;
    char *start = buffer_reserve(&encoder->template, texts->bytes.size << has_markers), *to = start;
    uint32_t at = 0;
    for (size_t row = 0, rows = texts->ends.count; row < rows; row++) {
        uint32_t end = ends[row] - 1;
        for (struct variable next; (next = *variable).start < end; at = next.start + next.size, variable++) {
            to = has_markers ? copy_escaped(to, text + at, next.start - at)
                             : copy_with_slack(to, text + at, next.start - at);
            *to++ = TEMPLATE_VARIABLE;
        }
        to = has_markers ? copy_escaped(to, text + at, end - at) : copy_with_slack(to, text + at, end - at);
        *to++ = TEMPLATE_END;
        at = end + 1;
        template_ends[row] = (uint64_t)(to - start);
    }
}

/*
 * This is a pass of its own, since reading a template right after it was written in pieces would stall the processor.
 */
static void number_templates(struct text_encoder *encoder) {
    intern_reset(&encoder->templates, 64);
    intern_reset(&encoder->contexts, 64);
    encoder->first_slots.count = encoder->slot_columns.count = encoder->uses.count = 0;
    VECTOR_PUSH(&encoder->first_slots, 0);
    uint64_t start = 0;
    VECTOR_EACH (entry, &encoder->row_templates) {
        struct span template = { encoder->template.data + start, *entry - start };
        start = *entry;
        *entry = intern_add_with_slack(&encoder->templates, template);
        if (*entry == encoder->uses.count)
            add_slots(encoder, span_first(template, template.size - 1));
        encoder->uses.items[*entry]++;
    }
}

/* This is a counting sort, which leaves each column's values in the order of the rows. */
static void sort_into_columns(struct text_encoder *encoder) {
    size_t columns = intern_count(&encoder->contexts);
    VECTOR_RESIZE(&encoder->column_ends, columns);
    VECTOR_RESIZE(&encoder->values, encoder->variables.count);
    uint32_t *next = memset(encoder->column_ends.items, 0, columns * sizeof *next);
    const uint32_t *first_slots = encoder->first_slots.items, *slot_columns = encoder->slot_columns.items;
    for (size_t id = 0; id < encoder->uses.count; id++)
        for (uint32_t slot = first_slots[id]; slot < first_slots[id + 1]; slot++)
            next[slot_columns[slot]] += encoder->uses.items[id];
    for (uint32_t column = 0, start = 0; column < columns; column++) {
        uint32_t count = next[column];
        next[column] = start;
        start += count;
    }
    const struct variable *variable = encoder->variables.items;
    for (uint32_t row = 0; row < encoder->row_templates.count; row++) {
        uint64_t id = encoder->row_templates.items[row];
        for (uint32_t slot = first_slots[id], end = first_slots[id + 1]; slot < end; slot++, variable++)
            encoder->values.items[next[slot_columns[slot]]++] =
                (struct column_value){ variable->start, variable->size, row };
    }
}

static void put_templated(struct text_encoder *encoder, const struct texts *texts,
                          const struct text_encoding *encoding) {
    struct streams *streams = &encoder->streams;
    write_templates(encoder, texts);
    number_templates(encoder);
    sort_into_columns(encoder);
    streams_put(streams, TEXT_TEMPLATES);
    streams_put(streams, texts->bytes.size);
    streams_put(streams, intern_count(&encoder->templates));
    buffer_append(&streams->bytes[STREAM_TEXT], buffer_span(&encoder->templates.bytes));
    streams_set_off(streams, STREAM_TEXT, 0);
    if (encoding->words)
        word_set_add_text(encoding->words, buffer_span(&encoder->templates.bytes));
    dictionary_ids_put(streams, encoder->row_templates.items, texts->ends.count, intern_count(&encoder->templates),
                       &encoder->columns.scratch);
    for (uint32_t id = 0, start = 0; id < encoder->column_ends.count; start = encoder->column_ends.items[id++]) {
        struct column column = { texts->bytes.data, encoder->values.items + start,
                                 encoder->column_ends.items[id] - start, encoding->source_times,
                                 hash_stable(intern_get(&encoder->contexts, id)) + encoding->part };
        column_encode(&encoder->columns, &column, encoding->effort, streams, encoding->words);
    }
}

static bool holds_line_feeds(const struct texts *texts) {
    for (size_t row = 0; row < texts->ends.count; row++)
        if (span_find(texts_get(texts, row), '\n'))
            return true;
    return false;
}

static void put_plain(struct text_encoder *encoder, const struct texts *texts, enum codec_effort effort) {
    bool sized = effort == CODEC_RAW || holds_line_feeds(texts);
    streams_put(&encoder->streams, sized ? TEXT_SIZED : TEXT_LINES);
    buffer_append(&encoder->streams.bytes[STREAM_TEXT], buffer_span(&texts->bytes));
    if (!sized)
        return;
    number_list *sizes = &encoder->row_templates;
    VECTOR_RESIZE(sizes, texts->ends.count);
    for (size_t row = 0; row < sizes->count; row++)
        sizes->items[row] = texts_get(texts, row).size;
    streams_put_list(&encoder->streams, sizes->items, sizes->count);
}

/* Plain text wins only where templates did poorly; trying it elsewhere would be wasted work. */
static bool deserves_trial(struct text_encoder *encoder, const struct texts *texts,
                           const struct text_encoding *encoding, size_t packed_size) {
    unsigned *wait = &encoder->blocks_until_trial[encoding->part];
    if (encoding->effort == CODEC_BEST)
        return packed_size * 40 > texts->bytes.size;
    return packed_size * 10 > texts->bytes.size && (!*wait || !(*wait)--);
}

void text_encode(struct text_encoder *encoder, const struct texts *texts, const struct text_encoding *encoding,
                 struct buffer *out) {
    if (!texts->ends.count)
        return;
    if (encoding->effort == CODEC_RAW) {
        put_plain(encoder, texts, CODEC_RAW);
        streams_pack(&encoder->streams, encoding->zstd, CODEC_RAW, out);
        return;
    }
    size_t start = out->size;
    put_templated(encoder, texts, encoding);
    streams_pack(&encoder->streams, encoding->zstd, encoding->effort, out);
    if (!deserves_trial(encoder, texts, encoding, out->size - start))
        return;
    encoder->plain.size = 0;
    put_plain(encoder, texts, encoding->effort);
    streams_pack(&encoder->streams, encoding->zstd, MAX(encoding->effort, CODEC_FIRM), &encoder->plain);
    if (encoder->plain.size < out->size - start) {
        out->size = start;
        buffer_append(out, buffer_span(&encoder->plain));
    } else {
        encoder->blocks_until_trial[encoding->part] = BLOCKS_BETWEEN_TRIALS;
    }
}

void text_encoder_free(struct text_encoder *encoder) {
    VECTOR_FREE(&encoder->variables);
    intern_free(&encoder->templates);
    intern_free(&encoder->contexts);
    buffer_free(&encoder->template);
    buffer_free(&encoder->plain);
    VECTOR_FREE(&encoder->row_templates);
    VECTOR_FREE(&encoder->first_slots);
    VECTOR_FREE(&encoder->uses);
    VECTOR_FREE(&encoder->slot_columns);
    VECTOR_FREE(&encoder->column_ends);
    VECTOR_FREE(&encoder->values);
    column_encoder_free(&encoder->columns);
    streams_free(&encoder->streams);
}
