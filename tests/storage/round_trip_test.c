/* Whatever records hold, they come back byte for byte. */
#include "core/text/number.h"
#include "core/text/time/civil.h"
#include "storage/block/codec/variables.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"
#include "tests/support/yard.h"

static void assert_same_records(const struct block *actual, const struct block *expected) {
    cr_assert_eq(actual->rows.count, expected->rows.count);
    for (size_t row = 0; row < actual->rows.count; row++) {
        struct record a = block_record(actual, row), e = block_record(expected, row);
        if (!span_equal(a.message, e.message) || !span_equal(a.header, e.header) || !span_equal(a.trailer, e.trailer) ||
            !span_equal(a.attrs, e.attrs) || !span_equal(a.source_attrs, e.source_attrs) ||
            a.source_time != e.source_time || a.ingest_time != e.ingest_time || a.write_time != e.write_time ||
            a.serial != e.serial || a.level != e.level || a.truncated != e.truncated ||
            !chunk_id_equal(block_origin(actual, row), block_origin(expected, row)))
            cr_assert_fail("record %zu differs: \"%.*s\" for \"%.*s\"", row, SPAN_FORMAT(a.message),
                           SPAN_FORMAT(e.message));
    }
}

/* Returns the encoded size. */
static size_t assert_round_trip(const struct block *block, enum codec_effort effort) {
    struct block_encoder *encoder = block_encoder_new();
    struct block_decoder *decoder = block_decoder_new();
    struct block_info info;
    struct span payload = block_encode(encoder, block, effort, &(string_list){ 0 }, &info);
    const struct block *decoded = block_decoder_open(decoder, &info, payload);
    cr_assert(decoded && block_decoder_load(decoder, BLOCK_ALL_TEXTS));
    assert_same_records(decoded, block);
    block_encoder_free(encoder);
    block_decoder_free(decoder);
    return payload.size;
}

Test(codec, random_blocks_survive_every_effort) {
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct dice dice = dice_seeded(seed);
        SCOPED(block_free) struct block block = { 0 };
        struct batch *batch = batch_new();
        struct chunk_id origin = chunk_id_new();
        int64_t time = 1797667200 * SECOND, step = (int64_t)powers_of_ten[roll(&dice, 11)];
        for (size_t rows = 1 + roll(&dice, seed % 4 ? 40 : 4000), serial = 0; rows; rows--) {
            struct record *record = dice_record(&dice, batch, time += step * (int64_t)roll(&dice, 50));
            record->serial = serial += 1 + roll(&dice, 2);
            record->ingest_time = seed % 2 ? time : (int64_t)roll64(&dice);
            record->write_time = (int64_t)roll(&dice, 3) * MILLISECOND;
            origin = roll(&dice, 100) ? origin : chunk_id_after(&origin, 0);
            block_append(&block, record, &origin);
        }
        assert_round_trip(&block, (enum codec_effort)(seed / 4 % 4));
        batch_free(batch);
    }
}

Test(codec, hostile_text_survives_and_does_not_swell) {
    struct dice dice = dice_seeded(7);
    SCOPED_BUFFER struct buffer noise = { 0 }, contexts = { 0 };
    for (size_t i = 0; i < 300000; i++) {
        buffer_push(&noise, (char)roll(&dice, 256));
        if (i < 30000)
            buffer_format(&contexts, "%c%c%c %zu,", 'a' + (int)roll(&dice, 26), 'a' + (int)roll(&dice, 26),
                          'a' + (int)roll(&dice, 26), i);
    }
    const struct span texts[] = { buffer_span(&noise),
                                  buffer_span(&contexts),
                                  span_of(repeated("1 ", 200000)),
                                  span_of(repeated("9", 400000)),
                                  span_of(repeated("\x11\x12\x13", 100000)),
                                  span_of(repeated("1.", 100000)),
                                  span_of(repeated("\\n", 100000)),
                                  SPAN("") };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        SCOPED(block_free) struct block block = { 0 };
        for (uint64_t serial = 1; serial <= 2; serial++)
            block_append(&block, &(struct record){ .message = texts[i], .serial = serial }, &(struct chunk_id){ 0 });
        cr_assert_leq(assert_round_trip(&block, CODEC_FAST), texts[i].size * 2 + 200);
    }
}

Test(codec, a_time_in_the_text_is_not_paid_for_twice) {
    struct dice dice = dice_seeded(8);
    SCOPED(block_free) struct block bare = { 0 }, stamped = { 0 };
    int64_t time = 1797667200 * SECOND;
    for (uint64_t serial = 1; serial <= 5000; serial++) {
        SCOPED_BUFFER struct buffer line = { 0 };
        struct record record = { .source_time = time += (int64_t)roll(&dice, 1000000) * MICROSECOND, .serial = serial };
        block_append(&bare, &record, &(struct chunk_id){ 0 });
        civil_append_instant(&line, time, 6);
        record.message = buffer_span(&line);
        block_append(&stamped, &record, &(struct chunk_id){ 0 });
    }
    cr_assert_lt(assert_round_trip(&stamped, CODEC_FAST), assert_round_trip(&bare, CODEC_FAST) + 300);
}

Test(codec, the_vector_and_portable_scans_agree) {
    struct dice dice = dice_seeded(9);
    variable_list fast = { 0 }, portable = { 0 };
    for (int round = 0; round < 3000; round++) {
        SCOPED_BUFFER struct buffer lines = { 0 };
        for (size_t count = roll(&dice, 6); count; count--)
            dice_line(&dice, 0, &lines);
        buffer_format(&lines, "%s1%s\n", repeated("a", roll(&dice, 200)), repeated("b", roll(&dice, 200)));
        if (variables_find(&lines, &fast) != variables_find_portable(&lines, &portable) ||
            fast.count != portable.count || memcmp(fast.items, portable.items, fast.count * sizeof *fast.items) != 0)
            cr_assert_fail("round %d", round);
    }
    VECTOR_FREE(&fast);
    VECTOR_FREE(&portable);
}

static void assert_stored(const struct block *expected) {
    SCOPED_FINDINGS struct findings found;
    yard_search("data", "", true, &found);
    assert_same_records(&found.records, expected);
    cr_assert_eq(found.report.damaged, 0);
}

Test(store, records_and_refs_survive_append_seal_merge_and_restart) {
    struct dice dice = dice_seeded(10);
    struct yard yard = { .names = { "main" }, .settings = { { .rotation.max_records = 17000 } } };
    SCOPED(block_free) struct block sent = { 0 };
    scratch_dir();
    cr_assert_eq(yard_open(&yard, "data"), 0);
    int64_t time = 1797667200 * SECOND;
    for (int round = 0; round < 40; round++) {
        struct batch *batch = batch_new();
        for (size_t count = round % 10 == 5 ? 12000 : roll(&dice, 20); count; count--) {
            struct record *record = dice_record(&dice, batch, time += (int64_t)roll(&dice, SECOND));
            block_append(&sent, record, &(struct chunk_id){ 0 });
            record->routes = 1;
        }
        committer_append(&yard.committer, batch);
        batch_free(batch);
        cr_assert_eq(committer_commit(&yard.committer, (enum commit_depth)roll(&dice, 2)), 0);
    }
    SCOPED_FINDINGS struct findings active;
    yard_search("data", "", true, &active);
    cr_assert_eq(active.records.rows.count, sent.rows.count);
    /* The store gives each record these; all else must be as it was sent. */
    sent.origins.count = 0;
    VECTOR_EACH (origin, &active.records.origins)
        VECTOR_PUSH(&sent.origins, *origin);
    for (size_t row = 0; row < sent.rows.count; row++) {
        sent.rows.items[row].serial = row + 1;
        sent.rows.items[row].write_time = active.records.rows.items[row].write_time;
    }
    assert_same_records(&active.records, &sent);
    cr_assert_eq(yard_tend(&yard), 0);
    assert_stored(&sent);
    yard_close(&yard);
    cr_assert(yard_open(&yard, "data") == 0 && committer_commit(&yard.committer, COMMIT_SYNC) == 0 &&
              yard_tend(&yard) == 0);
    cr_assert_eq(yard.shelves[0].catalog.entries.count, 3);
    assert_stored(&sent);
    cr_assert_eq(yard_merge(&yard), 0);
    cr_assert_eq(yard.shelves[0].catalog.entries.count, 1);
    assert_stored(&sent);
    yard_close(&yard);
}
