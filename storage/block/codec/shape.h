/*
 * Splits a variable into a shape and a number, and joins them again: "20:26:40" is "#:%%:%%" and 202640, and
 * "worker-12" is "worker-#" and 12. Each % takes one digit from the number's end, and a # takes what is left, without
 * leading zeros. The functions keep no state.
 */
#pragma once

#include "core/base/buffer.h"

#define SHAPE_DIGIT '%'
#define SHAPE_NUMBER '#'
#define SHAPE_MAX_DIGITS 18

/* Which digits of a value go into its number. The values are stored. */
enum shape_mode {
    SHAPE_WHOLE,      /* none: the shape is the value */
    SHAPE_ALL_DIGITS, /* all, or the last SHAPE_MAX_DIGITS */
    SHAPE_LAST_RUN,   /* the last run of them */
    SHAPE_MODE_COUNT,
};

/* Writes the shape of `value`, which holds a digit, to the room of `value.size` bytes at `room`, and returns it. */
struct span shape_split(struct span value, enum shape_mode mode, char *room, uint64_t *number);

/* A shape made ready for printing many numbers. */
struct shape_plan {
    uint32_t lead;                     /* the offset of the #, or the shape's size */
    uint8_t digit_count;               /* how many % there are */
    uint32_t digits[SHAPE_MAX_DIGITS]; /* their offsets, last first */
};

bool shape_prepare(struct span shape, struct shape_plan *out);
/* Writes at most the shape's size plus 20 bytes, and may touch 32 more. Returns the end. */
char *shape_print(struct span shape, const struct shape_plan *plan, uint64_t number, char *to);
