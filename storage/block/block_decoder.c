#include "storage/block/block_decoder.h"

#include "storage/block/codec/metadata.h"
#include "storage/block/codec/text_decoder.h"

struct block_decoder {
    ZSTD_DCtx *zstd;
    struct block block;
    struct span packed[BLOCK_TEXT_COUNT];
    struct stream_reader metadata;
    struct metadata_scratch scratch;
    struct text_decoder text;
    int opened_text; /* which column `text` holds, ready to render; or -1 */
    unsigned loaded;
};

struct block_decoder *block_decoder_new(void) {
    struct block_decoder *decoder = memory_zeroed(sizeof *decoder);
    decoder->zstd = memory_checked(ZSTD_createDCtx());
    return decoder;
}

void block_decoder_free(struct block_decoder *decoder) {
    if (!decoder)
        return;
    ZSTD_freeDCtx(decoder->zstd);
    block_free(&decoder->block);
    stream_reader_free(&decoder->metadata);
    metadata_scratch_free(&decoder->scratch);
    text_decoder_free(&decoder->text);
    free(decoder);
}

struct span block_payload_terms(const struct block_info *info, struct span payload) {
    struct wire_reader parts = { .rest = span_skip(payload, info->filter_size) };
    for (size_t part = 0; part < 1 + BLOCK_TEXT_COUNT; part++)
        wire_get_bytes(&parts);
    return wire_get_bytes(&parts);
}

const struct block *block_decoder_open(struct block_decoder *decoder, const struct block_info *info,
                                       struct span payload) {
    struct wire_reader parts = { .rest = span_skip(payload, info->filter_size) };
    struct span metadata = wire_get_bytes(&parts);
    for (size_t text = 0; text < BLOCK_TEXT_COUNT; text++)
        decoder->packed[text] = wire_get_bytes(&parts);
    decoder->loaded = 0;
    decoder->opened_text = -1;
    block_clear(&decoder->block);
    bool sound = !parts.failed && info->summary.count && info->summary.count <= BLOCK_MAX_ROWS &&
                 streams_unpack(&decoder->metadata, decoder->zstd, metadata) &&
                 metadata_get(&decoder->metadata, info->summary.count, &decoder->scratch, &decoder->block);
    return sound ? &decoder->block : NULL;
}

static bool open_text(struct block_decoder *decoder, int text) {
    if (decoder->opened_text != text)
        decoder->opened_text =
            text_decoder_open(&decoder->text, decoder->zstd, decoder->packed[text], decoder->block.rows.count) ? text
                                                                                                               : -1;
    return decoder->opened_text == text;
}

bool block_decoder_load(struct block_decoder *decoder, unsigned texts) {
    for (int text = 0; text < BLOCK_TEXT_COUNT; text++) {
        if (!((texts & ~decoder->loaded) >> text & 1) || !decoder->packed[text].size)
            continue;
        bool sound = open_text(decoder, text) && text_decoder_render(&decoder->text, decoder->block.source_times.items,
                                                                     &decoder->block.texts[text]);
        decoder->opened_text = -1;
        if (!sound) {
            texts_clear(&decoder->block.texts[text]);
            return false;
        }
        decoder->loaded |= 1U << text;
    }
    return true;
}

bool block_decoder_mark_word(struct block_decoder *decoder, struct span word, uint8_t *rows) {
    return open_text(decoder, BLOCK_MESSAGE) && text_decoder_mark_word(&decoder->text, word, rows);
}
