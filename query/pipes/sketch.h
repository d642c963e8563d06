/*
 * The distinct values of a field in one group, each with its count: for counting them, or for quantiles. It is exact
 * for as long as it may grow. After that it keeps a sample of the hashes, or rounds the numbers, ever more coarsely.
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
    uint8_t coarseness; /* 0 while it is exact */
    bool is_sorted;
};

/* What all the sketches of a pipe share. */
struct sketch_memory {
    size_t used, limit;
    uint32_t max_capacity; /* 0 until they have been shrunk */
};

enum sketch_kind { SKETCH_OF_HASHES, SKETCH_OF_NUMBERS };

/* Coarsens it until it is within the memory's `max_capacity`. */
void sketch_shrink(struct sketch *sketch, enum sketch_kind kind, struct sketch_memory *memory);

void sketch_add_distinct(struct sketch *sketch, struct span value, struct sketch_memory *memory);
uint64_t sketch_count_distinct(const struct sketch *sketch);
/* The typical error of that, as a fraction. */
double sketch_distinct_error(const struct sketch *sketch);

void sketch_add_number(struct sketch *sketch, double number, struct sketch_memory *memory);
/* After the last number and before the first rank. */
void sketch_sort(struct sketch *sketch);
/* The number that `rank` others come before. */
double sketch_at_rank(const struct sketch *sketch, uint64_t rank);
/* The most that this is off by, as a fraction. */
double sketch_number_error(const struct sketch *sketch);

void sketch_free(struct sketch *sketch);
