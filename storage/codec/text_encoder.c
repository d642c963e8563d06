#include "storage/codec/text_encoder.h"

#include "storage/codec/dictionary_ids.h"
#include "storage/codec/template.h"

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

static void find_templates(struct text_encoder *encoder, const struct texts *texts) {
    bool has_markers = variables_find(&texts->bytes, &encoder->variables);
    VECTOR_PUSH(&encoder->variables, (struct variable){ .start = UINT32_MAX });
    intern_reset(&encoder->templates, 64);
    intern_reset(&encoder->contexts, 64);
    encoder->first_slots.count = encoder->slot_columns.count = encoder->uses.count = 0;
    VECTOR_PUSH(&encoder->first_slots, 0);
    VECTOR_RESIZE(&encoder->row_templates, texts->ends.count);
    const char *text = texts->bytes.data;
    const struct variable *variable = encoder->variables.items;
    uint32_t at = 0, id = 0;
    for (size_t row = 0; row < texts->ends.count; row++) {
        uint32_t end = texts->ends.items[row] - 1;
        char *start = buffer_reserve(&encoder->template, (size_t)(end - at) * 2 + 1), *to = start;
        for (;; at = variable->start + variable->size, variable++) {
            uint32_t size = MIN(variable->start, end) - at;
            to = has_markers ? copy_escaped(to, text + at, size) : copy_with_slack(to, text + at, size);
            if (variable->start > end)
                break;
            *to++ = TEMPLATE_VARIABLE;
        }
        *to++ = TEMPLATE_END;
        at = end + 1;
        struct span template = span_between(start, to);
        if (!row || !span_equal(template, intern_get(&encoder->templates, id)))
            id = intern_add(&encoder->templates, template);
        if (id == encoder->uses.count)
            add_slots(encoder, span_first(template, template.size - 1));
        encoder->uses.items[id]++;
        encoder->row_templates.items[row] = id;
    }
    encoder->variables.count--;
}

/* A counting sort, which leaves each column's values in the order of the rows. */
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
    find_templates(encoder, texts);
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
    uint32_t start = 0;
    VECTOR_EACH (end, &encoder->column_ends) {
        struct column column = { texts->bytes.data, encoder->values.items + start, *end - start,
                                 encoding->source_times };
        column_encode(&encoder->columns, &column, encoding->effort, streams, encoding->words);
        start = *end;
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

void text_encode(struct text_encoder *encoder, const struct texts *texts, const struct text_encoding *encoding,
                 struct buffer *out) {
    if (texts->bytes.size == texts->ends.count)
        return;
    if (encoding->effort == CODEC_RAW) {
        put_plain(encoder, texts, CODEC_RAW);
        streams_pack(&encoder->streams, encoding->zstd, CODEC_RAW, out);
        return;
    }
    size_t start = out->size;
    put_templated(encoder, texts, encoding);
    /* Plain text wins only where lines seldom share a template, so trying it elsewhere would be wasted work. */
    bool seldom_shared =
        intern_count(&encoder->templates) * (encoding->effort == CODEC_BEST ? 64U : 8U) > texts->ends.count;
    streams_pack(&encoder->streams, encoding->zstd, encoding->effort, out);
    if (!seldom_shared)
        return;
    encoder->plain.size = 0;
    put_plain(encoder, texts, encoding->effort);
    streams_pack(&encoder->streams, encoding->zstd, encoding->effort, &encoder->plain);
    if (encoder->plain.size < out->size - start) {
        out->size = start;
        buffer_append(out, buffer_span(&encoder->plain));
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
