/*
 * An accumulator works out one aggregate, such as a sum or a median, for one group, row by row. The `stats` stage owns
 * its accumulators, and uses them on the pipeline's thread.
 */
#pragma once

#include "query/pipes/pipes.h"
#include "query/pipes/sketch.h"

/* Starts zeroed. */
struct accumulator {
    uint64_t count;
    union {
        struct rational_sum sum;
        struct sketch sketch;
        struct buffer kept; /* a packed value */
    };
};

/* What the user must be told about an aggregate's accuracy, over all its groups. Starts zeroed. */
struct aggregate_caveats {
    uint64_t not_numbers;
    double error;
    bool has_given_up;
};

struct accumulation {
    const struct aggregate *aggregate;
    enum dialect dialect;
    struct sketch_memory *memory;
    struct aggregate_caveats *caveats;
    struct buffer *scratch; /* an array of two buffers */
};

bool aggregate_has_sketch(enum aggregate_kind kind);
/* Whether one accumulator can serve both aggregates, as it can for two quantiles of the same field. */
bool aggregate_can_share(const struct aggregate *a, const struct aggregate *b);

void accumulator_add(struct accumulator *accumulator, const struct accumulation *how, const struct hit *row);
/* Returns the result, after the last row has been added. The value lasts until the accumulator is freed. */
struct value accumulator_result(struct accumulator *accumulator, const struct accumulation *how);
void accumulator_free(struct accumulator *accumulator, enum aggregate_kind kind);
