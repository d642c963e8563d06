/*
 * The numbers of filters and pipes: fractions of two 64-bit integers. Ids, times in nanoseconds and decimals such as
 * 0.1 are thus exact, and give the same answers on every processor. A result that does not fit becomes a double, and so
 * does all that is computed from it. These are plain values, for any thread.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A zeroed rational is 0. */
struct rational {
    union {
        uint64_t numerator;
        double approximation; /* with its own sign; it may be infinite or NaN */
    };
    union {
        uint64_t denominator; /* 0 for an integer. The fraction need not be in lowest terms */
        double residue;       /* what `approximation` is off by, so that a chain of operations rounds only once */
    };
    bool is_negative, is_approximate;
};

/* `denominator` must not be 0. */
static inline struct rational rational_of_fraction(bool is_negative, uint64_t numerator, uint64_t denominator) {
    bool is_whole = denominator == 1 || numerator % denominator == 0;
    return (struct rational){ .numerator = is_whole && denominator > 1 ? numerator / denominator : numerator,
                              .denominator = is_whole ? 0 : denominator,
                              .is_negative = is_negative && numerator };
}

static inline struct rational rational_of_unsigned(uint64_t value) {
    return (struct rational){ .numerator = value };
}

static inline struct rational rational_of_signed(int64_t value) {
    return rational_of_fraction(value < 0, value < 0 ? 0 - (uint64_t)value : (uint64_t)value, 1);
}

/* An integer up to 2^53 becomes exact. */
struct rational rational_of_double(double value);

static inline bool rational_is_integer(struct rational a) {
    return !a.is_approximate && !a.denominator;
}

bool rational_is_nan(struct rational a);
bool rational_is_finite(struct rational a);
/* The nearest double. */
double rational_to_double(struct rational a);
/* The nearest integer that 64 bits can hold; 0 for NaN. */
int64_t rational_to_signed(struct rational a);

/* These two return -1, 0 or 1. NaN compares as equal to anything. */
int rational_compare(struct rational a, struct rational b);
int rational_sign(struct rational a);

struct rational rational_negate(struct rational a);
struct rational rational_add(struct rational a, struct rational b);
struct rational rational_subtract(struct rational a, struct rational b);
struct rational rational_multiply(struct rational a, struct rational b);
/* Dividing by zero gives an infinity or NaN, as with doubles. */
struct rational rational_divide(struct rational a, struct rational b);
/* The remainder has the sign of `a`. */
struct rational rational_remainder(struct rational a, struct rational b);
struct rational rational_power(struct rational a, struct rational b);

struct rational rational_floor(struct rational a);
struct rational rational_ceil(struct rational a);
/* Halves go away from zero. */
struct rational rational_round(struct rational a);

/* A sum of many terms, which starts zeroed. It is exact while it fits, and then compensates for its rounding errors. */
struct rational_sum {
    struct rational exact;
    double rest, correction;
};

void rational_sum_add(struct rational_sum *sum, struct rational term);
struct rational rational_sum_total(const struct rational_sum *sum);
