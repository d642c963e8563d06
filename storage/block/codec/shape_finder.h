/*
 * Splits many values into shapes and numbers. Working out a shape is slow, and most values differ from a recent one
 * only in their digits, so the finder keeps an example of each recent shape to compare with. The column encoder owns
 * it.
 */
#pragma once

#include "core/base/intern.h"
#include "storage/block/codec/shape.h"

struct column_value {
    uint32_t start, size; /* in the column's text */
    uint32_t row;
};

struct shape_example {
    const char *value;
    uint32_t taken;  /* a bit for each digit that goes into the number */
    uint32_t traits; /* its size, whether those digits start with a zero, and the column's epoch */
    uint32_t id;
};

/* Starts zeroed. */
struct shape_finder {
    enum shape_mode mode;
    struct intern *dictionary;
    uint32_t epoch;
    struct buffer room;
    struct shape_example examples[256];
};

/*
 * Numbers the shapes of `count` values in `dictionary`, and fills `ids` and `numbers`. Each value holds a digit;
 * `text` lies in a `struct buffer`, as the bytes behind a value may be read.
 */
void shape_finder_split(struct shape_finder *finder, enum shape_mode mode, const char *text,
                        const struct column_value *values, size_t count, struct intern *dictionary, uint64_t *ids,
                        uint64_t *numbers);
void shape_finder_free(struct shape_finder *finder);
