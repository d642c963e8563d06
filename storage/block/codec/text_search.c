/*
 * Finding a word without rebuilding the text. A word lies wholly inside a template or wholly inside a variable, so
 * searching the templates and the dictionaries, once each, answers for every row.
 */
#include "storage/block/codec/text_decoder.h"

#include "core/text/find.h"

enum { MAYBE = 1, SURELY = 2 };

static bool joins_word(char c, bool in_shape) {
    return ascii_is_word(c) || (in_shape && (c == SHAPE_DIGIT || c == SHAPE_NUMBER));
}

/* Sets the mark of each template and entry that holds the word. Returns whether any entry does. */
static bool mark_pieces(const struct text_decoder *decoder, struct span word, char *templates, char *entries) {
    struct span text =
        span_first(buffer_span(&decoder->streams.bytes[STREAM_TEXT]), decoder->streams.offsets[STREAM_TEXT]);
    size_t template = 0, entry = 0, template_count = decoder->first_steps.count - 1;
    bool in_any_entry = false;
    for (size_t at = 0;; at++) {
        const char *hit = find_caseless(span_skip(text, at), word);
        if (!hit)
            return in_any_entry;
        at = (size_t)(hit - text.data);
        bool in_entry = at >= decoder->templates_size;
        if ((at && joins_word(hit[-1], in_entry)) || joins_word(span_at(text, at + word.size), in_entry))
            continue;
        if (in_entry) {
            while (entry + 1 < decoder->entries.count && decoder->entries.items[entry + 1].start <= at)
                entry++;
            entries[entry] = SURELY;
            in_any_entry = true;
        } else {
            while (template + 1 < template_count &&
                   decoder->steps.items[decoder->first_steps.items[template + 1]].start <= at)
                template ++;
            templates[template] = SURELY;
        }
    }
}

static bool is_numeric(char c) {
    return ascii_is_digit(c) || c == SHAPE_DIGIT || c == SHAPE_NUMBER;
}

/* Whether some word of the shape is `word` but for its digits. */
static bool may_spell(struct span shape, struct span word) {
    for (size_t start = 0, end; start < shape.size; start = end + 1) {
        size_t at = 0;
        bool is_alike = true;
        for (end = start; end < shape.size && joins_word(shape.data[end], true); end++) {
            char c = shape.data[end];
            is_alike &= is_numeric(c) ? ascii_is_digit(span_at(word, at)) : ascii_lower(c) == span_at(word, at);
            at += c == SHAPE_NUMBER ? span_count_digits(span_skip(word, at)) : 1;
        }
        if (is_alike && at == word.size)
            return true;
    }
    return false;
}

static bool mark_shapes(const struct text_decoder *decoder, struct span word, char *entries) {
    const char *text = decoder->streams.bytes[STREAM_TEXT].data;
    bool in_any_entry = false;
    VECTOR_EACH (column, &decoder->columns) {
        size_t end = column == VECTOR_LAST(&decoder->columns) ? decoder->entries.count : column[1].first_entry;
        for (size_t i = column->first_entry; i < end && column->mode != SHAPE_WHOLE; i++)
            if (!entries[i] &&
                may_spell((struct span){ text + decoder->entries.items[i].start, decoder->entries.items[i].size },
                          word)) {
                entries[i] = MAYBE;
                in_any_entry = true;
            }
    }
    return in_any_entry;
}

bool text_decoder_mark_word(struct text_decoder *decoder, struct span word, uint8_t *rows) {
    if (decoder->layout != TEXT_TEMPLATES)
        return false;
    size_t size = decoder->first_steps.count + decoder->entries.count;
    char *templates = memset(buffer_reserve(&decoder->marks, size), 0, size),
         *entries = templates + decoder->first_steps.count;
    bool in_any_entry = mark_pieces(decoder, word, templates, entries);
    if (span_has_digit(word))
        in_any_entry |= mark_shapes(decoder, word, entries);
    uint32_t *cursors = text_decoder_rewind(decoder);
    const uint32_t *first_steps = decoder->first_steps.items, *value_entries = decoder->value_entries.items;
    const struct template_step *steps = decoder->steps.items;
    for (size_t row = 0; row < decoder->rows; row++) {
        uint64_t id = decoder->row_templates.items[row];
        unsigned found = (unsigned char)templates[id];
        for (uint32_t step = first_steps[id], last = first_steps[id + 1] - 1; in_any_entry && step < last; step++)
            if (steps[step].column != STEP_NO_COLUMN)
                found |= (unsigned char)entries[value_entries[cursors[steps[step].column]++]];
        rows[row] = (uint8_t)MIN(found, SURELY);
    }
    return true;
}
