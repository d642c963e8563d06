/*
 * Finding a word without rebuilding the text. A word without digits lies wholly inside a template or wholly inside a
 * dictionary entry, so searching those, once each, answers for every row.
 */
#include "storage/codec/text_decoder.h"

#include "core/find.h"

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
            entries[entry] = 1;
            in_any_entry = true;
        } else {
            while (template + 1 < template_count &&
                   decoder->steps.items[decoder->first_steps.items[template + 1]].start <= at)
                template ++;
            templates[template] = 1;
        }
    }
}

bool text_decoder_mark_word(struct text_decoder *decoder, struct span word, uint8_t *rows) {
    if (decoder->layout != TEXT_TEMPLATES)
        return false;
    size_t size = decoder->first_steps.count + decoder->entries.count;
    char *templates = memset(buffer_reserve(&decoder->marks, size), 0, size),
         *entries = templates + decoder->first_steps.count;
    bool in_any_entry = mark_pieces(decoder, word, templates, entries);
    uint32_t *cursors = text_decoder_rewind(decoder);
    const uint32_t *first_steps = decoder->first_steps.items, *value_entries = decoder->value_entries.items;
    const struct template_step *steps = decoder->steps.items;
    for (size_t row = 0; row < decoder->rows; row++) {
        uint64_t id = decoder->row_templates.items[row];
        int found = templates[id] != 0;
        for (uint32_t step = first_steps[id], last = first_steps[id + 1] - 1; in_any_entry && step < last; step++)
            if (steps[step].column != STEP_NO_COLUMN)
                found |= entries[value_entries[cursors[steps[step].column]++]] != 0;
        rows[row] = (uint8_t)found;
    }
    return true;
}
