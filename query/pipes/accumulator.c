#include "query/pipes/accumulator.h"

#include <math.h>

/* A percentile whose relative error could be greater than this is left out. */
#define MAX_ERROR 0.25

bool aggregate_has_sketch(enum aggregate_kind kind) {
    return kind == AGGREGATE_DISTINCT || kind == AGGREGATE_MEDIAN || kind == AGGREGATE_QUANTILE;
}

static bool is_plain_quantile(const struct aggregate *aggregate) {
    return (aggregate->kind == AGGREGATE_MEDIAN || aggregate->kind == AGGREGATE_QUANTILE) && !aggregate->condition.root;
}

bool aggregate_can_share(const struct aggregate *a, const struct aggregate *b) {
    return is_plain_quantile(a) && is_plain_quantile(b) && a->field->source == b->field->source &&
           span_equal(a->field->name, b->field->name);
}

static bool keeps_value(enum aggregate_kind kind) {
    return kind == AGGREGATE_MINIMUM || kind == AGGREGATE_MAXIMUM || kind == AGGREGATE_FIRST || kind == AGGREGATE_LAST;
}

static struct value kept_value(const struct accumulator *accumulator) {
    struct span bytes = buffer_span(&accumulator->kept);
    return value_unpack(&bytes);
}

static void keep(struct accumulator *accumulator, const struct accumulation *how, struct value value) {
    how->memory->used -= accumulator->kept.capacity;
    how->memory->used += accumulator->kept.data ? 0 : BUFFER_SLACK;
    accumulator->kept.size = 0;
    value_pack(&accumulator->kept, value);
    how->memory->used += accumulator->kept.capacity;
}

/* A number beats any text, so that a "-" among them is neither the least nor the greatest. */
static bool is_more_extreme(struct value value, struct value kept, const struct accumulation *how) {
    bool wants_greater = how->aggregate->kind == AGGREGATE_MAXIMUM;
    if (value.type == VALUE_NUMBER && kept.type == VALUE_NUMBER)
        return rational_compare(value.number, kept.number) == (wants_greater ? 1 : -1);
    if (value.type != kept.type && how->dialect == DIALECT_NATIVE)
        return value.type < kept.type;
    struct buffer *keys = how->scratch;
    keys[0].size = keys[1].size = 0;
    getter_append_sort_key(how->aggregate->field, value, wants_greater, &keys[0]);
    getter_append_sort_key(how->aggregate->field, kept, wants_greater, &keys[1]);
    return memcmp(keys[0].data, keys[1].data, MIN(keys[0].size, keys[1].size)) < 0;
}

static void add_extreme(struct accumulator *accumulator, const struct accumulation *how, struct value value) {
    if (accumulator->count++ && !is_more_extreme(value_for_ordering(value, how->dialect),
                                                 value_for_ordering(kept_value(accumulator), how->dialect), how))
        return;
    /* Both languages give 15ms back as it was written. */
    keep(accumulator, how, how->dialect == DIALECT_LOGSQL ? value : value_interpret(value, how->dialect));
}

static void add_number(struct accumulator *accumulator, const struct accumulation *how, struct value value) {
    struct rational number;
    if (!value_read_number(value, how->dialect, &number)) {
        how->caveats->not_numbers++;
        return;
    }
    accumulator->count++;
    if (aggregate_has_sketch(how->aggregate->kind))
        sketch_add_number(&accumulator->sketch, rational_to_double(number), how->memory);
    else
        rational_sum_add(&accumulator->sum, number);
}

void accumulator_add(struct accumulator *accumulator, const struct accumulation *how, const struct hit *row) {
    enum aggregate_kind kind = how->aggregate->kind;
    if (!how->aggregate->field) {
        accumulator->count += row->weight;
        return;
    }
    struct value value = getter_get(how->aggregate->field, row);
    if (kind == AGGREGATE_COUNT || kind == AGGREGATE_COUNT_EMPTY || value.type == VALUE_NULL) {
        accumulator->count += (value.type == VALUE_NULL) == (kind == AGGREGATE_COUNT_EMPTY);
    } else if (kind == AGGREGATE_DISTINCT) {
        how->scratch->size = 0;
        value_append_text(how->scratch, value);
        sketch_add_distinct(&accumulator->sketch, buffer_span(how->scratch), how->memory);
    } else if (kind == AGGREGATE_MINIMUM || kind == AGGREGATE_MAXIMUM) {
        add_extreme(accumulator, how, value);
    } else if (!keeps_value(kind)) {
        add_number(accumulator, how, value);
    } else if (!accumulator->count++ || kind == AGGREGATE_LAST) {
        keep(accumulator, how, value);
    }
}

/* A sketch holds doubles. A whole one is shown with all its digits, as the integers that went in were. */
static struct rational of_sketch(double number) {
    return fabs(number) < 0x1p63 && number == floor(number) ? rational_of_signed((int64_t)number)
                                                            : rational_of_double(number);
}

/*
 * In the native language a percentile is the least value that has that share of the values at or below it, and a median
 * lies between the middle two. LogsQL picks the value at that share of the count for both.
 */
static double quantile(struct accumulator *accumulator, const struct accumulation *how) {
    uint64_t count = accumulator->count;
    bool is_median = how->aggregate->kind == AGGREGATE_MEDIAN;
    struct rational part = is_median ? rational_of_fraction(false, 1, 2) : how->aggregate->parameter;
    sketch_sort(&accumulator->sketch);
    double error = sketch_number_error(&accumulator->sketch);
    how->caveats->has_given_up |= error > MAX_ERROR;
    if (error > MAX_ERROR)
        return NAN;
    how->caveats->error = MAX(how->caveats->error, error);
    if (how->dialect == DIALECT_LOGSQL)
        return sketch_at_rank(&accumulator->sketch,
                              MIN((uint64_t)(rational_to_double(part) * (double)count), count - 1));
    if (is_median)
        return sketch_at_rank(&accumulator->sketch, (count - 1) / 2) / 2 +
               sketch_at_rank(&accumulator->sketch, count / 2) / 2;
    int64_t place = rational_to_signed(rational_ceil(rational_multiply(part, rational_of_unsigned(count))));
    return sketch_at_rank(&accumulator->sketch, (uint64_t)MAX(place, 1) - 1);
}

static struct rational compute(struct accumulator *accumulator, const struct accumulation *how) {
    enum aggregate_kind kind = how->aggregate->kind;
    struct rational count = rational_of_unsigned(accumulator->count);
    if (kind == AGGREGATE_COUNT || kind == AGGREGATE_COUNT_EMPTY)
        return count;
    if (kind == AGGREGATE_RATE)
        return rational_divide(count, how->aggregate->parameter);
    if (kind == AGGREGATE_DISTINCT)
        return rational_of_unsigned(sketch_count_distinct(&accumulator->sketch));
    if (!accumulator->count)
        return rational_of_double(NAN);
    if (aggregate_has_sketch(kind))
        return of_sketch(quantile(accumulator, how));
    struct rational total = rational_sum_total(&accumulator->sum);
    return kind == AGGREGATE_AVERAGE ? rational_divide(total, count) : total;
}

struct value accumulator_result(struct accumulator *accumulator, const struct accumulation *how) {
    enum aggregate_kind kind = how->aggregate->kind;
    if (keeps_value(kind))
        return kept_value(accumulator);
    if (kind == AGGREGATE_DISTINCT)
        how->caveats->error = MAX(how->caveats->error, sketch_distinct_error(&accumulator->sketch));
    return value_of_number(compute(accumulator, how), how->dialect);
}

void accumulator_free(struct accumulator *accumulator, enum aggregate_kind kind) {
    if (aggregate_has_sketch(kind))
        sketch_free(&accumulator->sketch);
    else if (keeps_value(kind))
        buffer_free(&accumulator->kept);
}
