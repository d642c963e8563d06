/*
 * A sketch holds the distinct values of a field in one group, each with its count, in order to count them or to find
 * quantiles. It is exact for as long as it may grow. After that it is coarsened: it keeps an ever smaller sample of the
 * hashes, or rounds the numbers ever further. An accumulator owns each sketch, on the pipeline's thread.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

struct sketch_slot {
    uint64_t key, count;
};

/* A zeroed sketch is empty. */
struct sketch {
    struct sketch_slot *slots;
    uint32_t capacity, used;
    uint8_t coarseness; /* 0 while the sketch is exact */
    bool is_sorted;
};

/* The memory budget that all the sketches of a pipe share. */
struct sketch_memory {
    size_t used, limit;
    uint32_t max_capacity; /* the most slots that a sketch may have; 0 until the sketches have been shrunk */
};

enum sketch_kind { SKETCH_OF_HASHES, SKETCH_OF_NUMBERS };

/* Coarsens the sketch until it fits in the budget's `max_capacity`. */
void sketch_shrink(struct sketch *sketch, enum sketch_kind kind, struct sketch_memory *memory);

void sketch_add_distinct(struct sketch *sketch, struct span value, struct sketch_memory *memory);
uint64_t sketch_count_distinct(const struct sketch *sketch);
/* Returns the typical relative error of sketch_count_distinct. */
double sketch_distinct_error(const struct sketch *sketch);

void sketch_add_number(struct sketch *sketch, double number, struct sketch_memory *memory);
/* Prepares the sketch for sketch_at_rank. No number may be added after this. */
void sketch_sort(struct sketch *sketch);
/* Returns the number that has `rank` others before it. */
double sketch_at_rank(const struct sketch *sketch, uint64_t rank);
/* Returns the greatest relative error of sketch_at_rank. */
double sketch_number_error(const struct sketch *sketch);

void sketch_free(struct sketch *sketch);
