/*
 * Any lines come back from the codec as they went in, and the word search and the word filter miss none of their words.
 */
#include "core/record/filter/glob.h"
#include "digesters/digester.h"
#include "storage/block/block_decoder.h"
#include "storage/block/codec/word_filter.h"
#include "tests/fuzz/fuzz.h"

static void check_word(struct block_decoder *decoder, const struct block *block, const struct block_info *info,
                       struct span payload, struct span word) {
    SCOPED_ARENA struct arena arena = { 0 };
    SCOPED_MEMORY uint8_t *marks = memory_zeroed(block->rows.count);
    struct glob glob = glob_compile(&arena, word, false, false);
    bool has_marks = block_decoder_mark_word(decoder, glob.pieces[0], marks);
    for (size_t row = 0; has_marks && row < block->rows.count; row++)
        CHECK(marks[row] == 1 || (marks[row] == 2) == glob_occurs_in(&glob, block_record(block, row).message, NULL));
    struct word_probe probe;
    size_t page_size;
    if (info->filter_size && word_probe_make(word, &probe) && !(probe.gap & info->filter_gaps)) {
        struct span page = span_skip(payload, word_probe_page(&probe, info->filter_size, &page_size));
        CHECK(word_probe_test(&probe, span_first(page, page_size)));
    }
}

static void fuzz(struct span input) {
    static char padding[32 * KIB]; /* so that the block gets a word filter */
    if (!padding[0])               /* As one attribute it is quick to walk over. */
        memset(padding, '-', sizeof padding);
    SCOPED(block_free) struct block block = { 0 };
    struct digest_context context = { .time.now = 1797724800 * SECOND };
    unsigned choice = take_choice(&input);
    for (struct span rest = input; rest.size;) {
        struct record record = { .message = span_split(&rest, '\n'),
                                 .source_time = TIME_UNKNOWN,
                                 .serial = block.rows.count + 1 };
        record.source_attrs = (struct span){ padding, choice % 4 == 1 && !block.rows.count ? sizeof padding : 0 };
        digest_timestamp(&record, &context);
        block_append(&block, &record, &(struct chunk_id){ 0 });
    }
    if (!block.texts[BLOCK_MESSAGE].ends.count)
        return;
    static struct block_encoder *encoder;
    static struct block_decoder *decoder;
    encoder = encoder ? encoder : block_encoder_new();
    decoder = decoder ? decoder : block_decoder_new();
    struct block_info info;
    struct span payload = block_encode(encoder, &block, CODEC_FAST, &(string_list){ 0 }, &info);
    const struct block *decoded = block_decoder_open(decoder, &info, payload);
    CHECK(decoded);
    unsigned words = 0;
    for (struct word_walk walk = { .rest = buffer_span(&block.texts[BLOCK_MESSAGE].bytes) }; word_walk_advance(&walk);)
        for (; walk.starts; words++) {
            struct span word = word_walk_take(&walk);
            if (words % 16 == choice / 16)
                check_word(decoder, &block, &info, payload, word);
        }
    CHECK(block_decoder_load(decoder, BLOCK_ALL_TEXTS));
    CHECK(
        span_equal(buffer_span(&decoded->texts[BLOCK_MESSAGE].bytes), buffer_span(&block.texts[BLOCK_MESSAGE].bytes)));
}
