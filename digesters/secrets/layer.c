#include "digesters/secrets/layer.h"

#include "core/text/find.h"
#include "core/text/json.h"

#define ESCAPE '\x1b'
#define COLOUR_MAX_PARAMETERS 64

/* The size of the colour code that `text` starts with, or 0. Loggers spell its first byte in many ways. */
static size_t colour_size(struct span text) {
    static const char *const spellings[] = { "\x1b", "\\u001b", "\\x1b", "\\033", "\\e", "#033", "^[" };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        size_t start = strlen(spellings[i]), end = start + 1;
        if (!span_equal_caseless(span_first(text, start), span_of(spellings[i])))
            continue;
        if (span_starts_with(span_skip(text, start), SPAN("(B")))
            return start + 2;
        while (end - start < COLOUR_MAX_PARAMETERS && span_at(text, end) >= '0' && span_at(text, end) <= ';')
            end++;
        if (span_at(text, start) == '[' && (span_at(text, end) == 'm' || span_at(text, end) == 'K'))
            return end + 1;
    }
    return 0;
}

static bool may_start_colour(char c) {
    return c == ESCAPE || c == '\\' || c == '#' || c == '^';
}

bool layer_may_have_colours(struct span text) {
    for (size_t at = 0; (at = find_either(text, at, '[', ESCAPE)) < text.size; at++)
        if (text.data[at] == ESCAPE ||
            (at >= 2 &&
             ((text.data[at - 1] == '3' && text.data[at - 2] == '3') || text.data[at - 2] == '1' ||
              text.data[at - 2] == '\\' || text.data[at - 2] == '^') &&
             (ascii_is_digit(span_at(text, at + 1)) || span_at(text, at + 1) == 'm')))
            return true;
    return false;
}

static bool is_unicode_escape(struct span text) {
    return span_at(text, 1) == 'u' && ascii_hex_byte(span_at(text, 2), span_at(text, 3)) >= 0 &&
           ascii_hex_byte(span_at(text, 4), span_at(text, 5)) >= 0;
}

/* Appends what the first unit of `text` stands for, and returns the unit's size. */
static size_t decode_unit(enum layer_encoding encoding, struct span text, struct buffer *out) {
    char first = text.data[0];
    size_t size = 1;
    if (encoding == LAYER_STRING && span_starts_with(text, SPAN("\\x")) &&
        ascii_hex_byte(span_at(text, 2), span_at(text, 3)) >= 0) {
        buffer_push(out, (char)ascii_hex_byte(text.data[2], text.data[3])); /* as nginx writes a quote */
        return 4;
    }
    if (encoding == LAYER_STRING && first == '\\') {
        struct span escape = span_first(text, is_unicode_escape(text) ? 6 : 2);
        json_unescape(out, escape);
        return escape.size;
    }
    if (encoding == LAYER_PERCENT && first == '%' && ascii_hex_byte(span_at(text, 1), span_at(text, 2)) >= 0) {
        buffer_push(out, (char)ascii_hex_byte(text.data[1], text.data[2]));
        return 3;
    }
    if (encoding == LAYER_COLOURS && may_start_colour(first)) {
        if ((size = colour_size(text)))
            return size;
        size = span_starts_with(text, SPAN("\\\\")) ? 2 : 1; /* An escaped backslash starts no code. */
    }
    buffer_append(out, span_first(text, size));
    return size;
}

void layer_decode(struct layer *layer) {
    layer->text = layer->source;
    if (layer->encoding == LAYER_STRING && !span_find(layer->source, '\\'))
        return;
    for (struct span rest = layer->source; rest.size;)
        rest = span_skip(rest, decode_unit(layer->encoding, rest, &layer->decoded));
    layer->text = buffer_span(&layer->decoded);
}

void layer_free(struct layer *layer) {
    buffer_free(&layer->decoded);
}

/* Moves on to `place` in the text; with `passes_colours`, also past the colour codes that stand there. */
static const char *advance(struct layer *layer, const char *place, bool passes_colours) {
    SCOPED_BUFFER struct buffer unit = { 0 };
    size_t wanted = (size_t)(place - layer->text.data);
    while (layer->source_offset < layer->source.size && (layer->text_offset < wanted || passes_colours)) {
        unit.size = 0;
        size_t size = decode_unit(layer->encoding, span_skip(layer->source, layer->source_offset), &unit);
        if (layer->text_offset >= wanted && unit.size)
            break;
        layer->source_offset += size;
        layer->text_offset += unit.size;
    }
    return layer->source.data + layer->source_offset;
}

struct span layer_locate(struct layer *layer, struct span part) {
    if (layer->text.data == layer->source.data)
        return part;
    const char *start = advance(layer, part.data, true);
    return span_between(start, advance(layer, span_end(part), false));
}

void layer_encode(enum layer_encoding encoding, struct buffer *text) {
    if (encoding == LAYER_COLOURS)
        return;
    SCOPED_BUFFER struct buffer plain = *text;
    *text = (struct buffer){ 0 };
    if (encoding == LAYER_STRING)
        json_append_escaped(text, buffer_span(&plain));
    for (size_t i = 0; encoding == LAYER_PERCENT && i < plain.size; i++)
        buffer_format(text, plain.data[i] <= ' ' || strchr("\"%&\\", plain.data[i]) ? "%%%02X" : "%c",
                      (unsigned char)plain.data[i]);
}
