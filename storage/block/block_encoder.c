#include "storage/block/block_encoder.h"

#include "core/text/json.h"
#include "storage/block/block_terms.h"
#include "storage/block/codec/metadata.h"
#include "storage/block/codec/text_encoder.h"

/* Below this, decoding the block is about as quick as probing a filter, and the filter would be much of its size. */
#define FILTER_MIN_TEXT_SIZE (32 * KIB)

struct block_encoder {
    ZSTD_CCtx *zstd;
    struct text_encoder text;
    struct metadata_scratch metadata;
    struct word_set words;
    struct buffer part, terms, data, payload;
};

struct block_encoder *block_encoder_new(void) {
    struct block_encoder *encoder = memory_zeroed(sizeof *encoder);
    encoder->zstd = memory_checked(ZSTD_createCCtx());
    return encoder;
}

void block_encoder_free(struct block_encoder *encoder) {
    if (!encoder)
        return;
    ZSTD_freeCCtx(encoder->zstd);
    text_encoder_free(&encoder->text);
    metadata_scratch_free(&encoder->metadata);
    word_set_free(&encoder->words);
    buffer_free(&encoder->part);
    buffer_free(&encoder->terms);
    buffer_free(&encoder->data);
    buffer_free(&encoder->payload);
    free(encoder);
}

/*
 * A field's value is compared with its escapes resolved, and "a\nb" then holds a word that its text does not. So each
 * stretch between spaces that holds a backslash is added once more, resolved.
 */
static void add_escaped_words(struct block_encoder *encoder, struct span text) {
    for (const char *backslash; (backslash = span_find(text, '\\'));) {
        const char *start = backslash, *end = backslash;
        while (start > text.data && !ascii_is_space(start[-1]))
            start--;
        while (end < span_end(text) && !ascii_is_space(*end))
            end++;
        encoder->part.size = 0;
        json_unescape(&encoder->part, span_between(start, end));
        word_set_add_text(&encoder->words, buffer_span(&encoder->part));
        text = span_between(end, span_end(text));
    }
}

static void add_remaining_words(struct block_encoder *encoder, const struct block *block) {
    word_set_add_text(&encoder->words, buffer_span(&block->sources.bytes));
    add_escaped_words(encoder, buffer_span(&block->sources.bytes));
    add_escaped_words(encoder, buffer_span(&block->texts[BLOCK_MESSAGE].bytes));
    add_escaped_words(encoder, buffer_span(&block->texts[BLOCK_ATTRS].bytes));
}

static void end_part(struct block_encoder *encoder) {
    wire_put_bytes(&encoder->data, buffer_span(&encoder->part));
    encoder->part.size = 0;
}

struct span block_encode(struct block_encoder *encoder, const struct block *block, enum codec_effort effort,
                         const string_list *indexed_fields, struct block_info *info) {
    *info = (struct block_info){ .summary = block_summary(block) };
    bool has_filter = effort != CODEC_RAW && info->summary.text_size >= FILTER_MIN_TEXT_SIZE;
    encoder->part.size = encoder->terms.size = encoder->data.size = encoder->payload.size = 0;
    metadata_put(block, &encoder->metadata, &encoder->text.streams);
    streams_pack(&encoder->text.streams, encoder->zstd, effort, &encoder->part);
    end_part(encoder);
    for (enum block_text text = 0; text < BLOCK_TEXT_COUNT; text++) {
        bool searched = has_filter && (text == BLOCK_MESSAGE || text == BLOCK_ATTRS);
        struct text_encoding encoding = { text, effort, encoder->zstd, block->source_times.items,
                                          searched ? &encoder->words : NULL };
        text_encode(&encoder->text, &block->texts[text], &encoding, &encoder->part);
        end_part(encoder);
        if (text == BLOCK_ATTRS && effort != CODEC_RAW)
            block_terms_put(block,
                            block->texts[text].ends.count ? buffer_span(&encoder->text.templates.bytes) : SPAN(""),
                            indexed_fields, &encoder->terms);
    }
    wire_put_bytes(&encoder->data, buffer_span(&encoder->terms));
    if (!has_filter)
        return buffer_span(&encoder->data);
    add_remaining_words(encoder, block);
    word_set_write(&encoder->words, encoder->data.size, &encoder->payload);
    info->filter_size = (uint32_t)encoder->payload.size;
    info->filter_gaps = encoder->words.gaps;
    word_set_clear(&encoder->words);
    buffer_append(&encoder->payload, buffer_span(&encoder->data));
    return buffer_span(&encoder->payload);
}
