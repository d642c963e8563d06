#include "storage/block/codec/column_encoder.h"

#include <math.h>

#include "storage/block/codec/dictionary_ids.h"

#define SAMPLE_SIZE 96
#define FEWEST_FOR_NUMBERS 4
#define CODING_USES 15
/* What a dictionary entry costs after zstd, roughly. */
#define BITS_PER_ENTRY 10
#define BITS_PER_DIGIT 4.0F
#define BITS_PER_OTHER_BYTE 1.5F

struct choice {
    struct column_coding coding;
    float bits; /* estimated, for the sample */
};

static inline struct span value_at(const struct column *column, size_t index) {
    return (struct span){ column->text + column->values[index].start, column->values[index].size };
}

/* Fills the encoder's dictionary, ids and numbers. */
static void split_values(struct column_encoder *encoder, const struct column *column, enum shape_mode mode) {
    intern_reset(&encoder->dictionary, mode == SHAPE_WHOLE ? column->count / 4 : 0);
    VECTOR_RESERVE(&encoder->ids, column->count);
    VECTOR_RESERVE(&encoder->numbers, column->count);
    uint64_t *ids = encoder->ids.items;
    if (mode != SHAPE_WHOLE) {
        shape_finder_split(&encoder->shapes, mode, column->text, column->values, column->count, &encoder->dictionary,
                           ids, encoder->numbers.items);
        return;
    }
    const struct column own = *column; /* The compiler can then keep it in registers across the stores. */
    const struct span first = value_at(&own, 0);
    size_t same = 0;
    intern_add_with_slack(&encoder->dictionary, first);
    for (; same < own.count && own.values[same].size == first.size &&
           equal_with_slack(first.data, value_at(&own, same).data, first.size);
         same++)
        ids[same] = 0;
    for (size_t i = same; i < own.count; i++)
        ids[i] = intern_add_with_slack(&encoder->dictionary, value_at(&own, i));
}

/* Fills the encoder's residuals from its numbers, and returns what they are relative to. */
static uint64_t find_residuals(struct column_encoder *encoder, const struct column *column,
                               struct predictor predictor) {
    VECTOR_RESERVE(&encoder->residuals, column->count);
    const uint64_t *numbers = encoder->numbers.items;
    uint64_t *residuals = encoder->residuals.items, base = UINT64_MAX, previous = 0;
    if (predictor.kind == PREDICT_MINIMUM) {
        for (size_t i = 0; i < column->count; i++)
            base = MIN(base, numbers[i]);
        for (size_t i = 0; i < column->count; i++)
            residuals[i] = numbers[i] - base;
        return base;
    }
    for (size_t i = 0; i < column->count; i++) {
        uint64_t miss = numbers[i];
        if (predictor_uses_time(predictor))
            miss -= predictor_apply(predictor, column->source_times[column->values[i].row]);
        if (!i)
            base = previous = miss;
        residuals[i] = wire_zigzag(miss - previous);
        previous = miss;
    }
    return base;
}

/* `growth` is the size of the column over that of the sample: the longer it is, the more values will be repeats. */
static float dictionary_bits(struct column_encoder *encoder, size_t count, float growth) {
    struct span bytes = buffer_span(&encoder->dictionary.bytes);
    size_t entries = intern_count(&encoder->dictionary), digits = 0;
    for (size_t i = 0; i < bytes.size; i++)
        digits += ascii_is_digit(bytes.data[i]);
    float text = (float)(entries * BITS_PER_ENTRY) + (float)digits * BITS_PER_DIGIT +
                 (float)(bytes.size - digits) * BITS_PER_OTHER_BYTE;
    float novelty = (float)entries / (float)count, still_new = powf(novelty, log2f(growth) / 2);
    float ids = (float)dictionary_ids_cost(encoder->ids.items, count, entries, &encoder->scratch);
    return text * still_new + ids + (float)entries * (1 - still_new) * log2f((float)entries * growth * novelty + 1);
}

static void try_numbers(struct column_encoder *encoder, const struct column *sample, enum shape_mode mode, float growth,
                        struct choice *best) {
    split_values(encoder, sample, mode);
    float shapes = dictionary_bits(encoder, sample->count, growth);
    struct predictor predictors[] = { { .kind = PREDICT_MINIMUM },
                                      { .kind = PREDICT_PREVIOUS },
                                      predictor_for(value_at(sample, 0)) };
    for (size_t i = 0; i < COUNT_OF(predictors) && shapes < best->bits; i++) {
        uint64_t base = find_residuals(encoder, sample, predictors[i]);
        float bits = shapes + (float)streams_cost(encoder->residuals.items, sample->count) +
                     (float)(80 - __builtin_clzll(base | 1)) / growth;
        if (bits < best->bits)
            *best = (struct choice){ { mode, predictors[i] }, bits };
    }
}

static bool has_one_digit_run(struct span value) {
    size_t runs = 0;
    for (size_t i = 0; i < value.size; i++)
        runs += ascii_is_digit(value.data[i]) && !ascii_is_digit(span_at(value, i + 1));
    return runs == 1;
}

static struct column_coding choose_coding(struct column_encoder *encoder, const struct column *column,
                                          enum codec_effort effort) {
    struct choice best = { .coding.mode = SHAPE_WHOLE };
    if (column->count < FEWEST_FOR_NUMBERS)
        return best.coding;
    struct column sample = *column;
    sample.count = effort == CODEC_BEST ? column->count : MIN(column->count, SAMPLE_SIZE);
    sample.values += (column->count - sample.count) / 2;
    float growth = (float)column->count / (float)sample.count;
    split_values(encoder, &sample, SHAPE_WHOLE);
    best.bits = dictionary_bits(encoder, sample.count, growth);
    /* A sample from a burst shows few values, but a time goes on changing. */
    if (predictor_for(value_at(&sample, 0)).kind == PREDICT_CLOCK)
        best.bits += (float)sample.count;
    else if (intern_count(&encoder->dictionary) == 1)
        return best.coding;
    try_numbers(encoder, &sample, SHAPE_ALL_DIGITS, growth, &best);
    if (!has_one_digit_run(value_at(&sample, 0)) && !predictor_uses_time(best.coding.predictor))
        try_numbers(encoder, &sample, SHAPE_LAST_RUN, growth, &best);
    return best.coding;
}

static struct column_coding coding_for(struct column_encoder *encoder, const struct column *column,
                                       enum codec_effort effort) {
    struct remembered_coding *known = &encoder->remembered[column->context % COUNT_OF(encoder->remembered)];
    if (effort == CODEC_BEST || column->count < SAMPLE_SIZE / 2)
        return choose_coding(encoder, column, effort);
    if (known->context != column->context || !known->uses_left--)
        *known = (struct remembered_coding){ column->context, choose_coding(encoder, column, effort), CODING_USES };
    return known->coding;
}

static void add_number_words(const struct column_encoder *encoder, const struct column *column, bool is_time,
                             struct word_set *words) {
    const uint64_t *ids = encoder->ids.items;
    size_t skip_below = 0;
    for (size_t i = 0; i < column->count; i++) {
        struct span value = value_at(column, i);
        /* Values of one shape have their words in the same places, so the first tells which of them can be skipped. */
        if (!i || ids[i] != ids[i - 1] || (is_time && value.size != column->values[i - 1].size))
            skip_below = is_time && word_set_skip_timestamp(words, value) ? SIZE_MAX : word_set_least_size(value);
        if (value.size >= skip_below)
            word_set_add_text(words, value);
    }
}

static void put_dictionary(const struct intern *dictionary, struct streams *out) {
    struct buffer *text = &out->bytes[STREAM_TEXT];
    size_t start = text->size;
    char *to = buffer_reserve(text, dictionary->bytes.size + intern_count(dictionary));
    for (uint32_t id = 0; id < intern_count(dictionary); id++) {
        struct span entry = intern_get(dictionary, id);
        to = copy_with_slack(to, entry.data, entry.size);
        *to++ = '\n';
    }
    text->size = (size_t)(to - text->data);
    streams_set_off(out, STREAM_TEXT, start);
    streams_put(out, intern_count(dictionary));
}

void column_encode(struct column_encoder *encoder, const struct column *column, enum codec_effort effort,
                   struct streams *out, struct word_set *words) {
    struct column_coding coding = coding_for(encoder, column, effort);
    size_t text_start = out->bytes[STREAM_TEXT].size;
    split_values(encoder, column, coding.mode);
    streams_put(out, (uint64_t)coding.predictor.kind * SHAPE_MODE_COUNT + coding.mode);
    put_dictionary(&encoder->dictionary, out);
    if (words && coding.mode == SHAPE_WHOLE)
        word_set_add_text(words, span_skip(buffer_span(&out->bytes[STREAM_TEXT]), text_start));
    else if (words)
        add_number_words(encoder, column, predictor_uses_time(coding.predictor), words);
    dictionary_ids_put(out, encoder->ids.items, column->count, intern_count(&encoder->dictionary), &encoder->scratch);
    if (coding.mode == SHAPE_WHOLE)
        return;
    if (predictor_uses_time(coding.predictor))
        streams_put(out, coding.predictor.shift * 10 + coding.predictor.places);
    streams_put(out, find_residuals(encoder, column, coding.predictor));
    streams_put_list(out, encoder->residuals.items, column->count);
}

void column_encoder_free(struct column_encoder *encoder) {
    intern_free(&encoder->dictionary);
    shape_finder_free(&encoder->shapes);
    VECTOR_FREE(&encoder->ids);
    VECTOR_FREE(&encoder->numbers);
    VECTOR_FREE(&encoder->residuals);
    VECTOR_FREE(&encoder->scratch);
}
