/* Seeded random choices, and text made of them. LOGYARD_SEED changes every test's seed. */
#pragma once

#include "core/record/batch.h"

struct dice {
    uint64_t state;
};

struct dice dice_seeded(uint64_t seed);
uint64_t roll64(struct dice *dice);
/* From 0 to `sides` - 1. */
size_t roll(struct dice *dice, size_t sides);
#define PICK(dice, array) ((array)[roll(dice, COUNT_OF(array))])

/* Appends a line like a log's, with the parts that strain a codec: odd numbers, markers, NUL, bad UTF-8. */
void dice_line(struct dice *dice, int64_t time, struct buffer *out);
/* Adds a record with all of its parts chosen at random. */
struct record *dice_record(struct dice *dice, struct batch *batch, int64_t time);
