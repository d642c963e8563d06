#include "core/text/rational.h"

#include <math.h>

#include "core/base/vector.h"

/* A double holds every integer up to this one. */
#define DOUBLE_EXACT (UINT64_C(1) << 53)

static uint64_t denominator_of(struct rational a) {
    return a.denominator ? a.denominator : 1;
}

static uint64_t greatest_divisor(uint64_t a, uint64_t b) {
    while (b) {
        a %= b;
        SWAP(a, b);
    }
    return a;
}

static void cancel(uint64_t *numerator, uint64_t *denominator) {
    uint64_t divisor = MAX(greatest_divisor(*numerator, *denominator), 1);
    *numerator /= divisor;
    *denominator /= divisor;
}

struct rational rational_of_double(double value) {
    if (fabs(value) <= (double)DOUBLE_EXACT && value == (double)(int64_t)value)
        return rational_of_signed((int64_t)value);
    return (struct rational){ .approximation = value, .is_approximate = true };
}

bool rational_is_nan(struct rational a) {
    return a.is_approximate && isnan(a.approximation);
}

bool rational_is_finite(struct rational a) {
    return !a.is_approximate || isfinite(a.approximation);
}

/* A number as the nearest double, and what that is off by. An operation on two of these has to round only once. */
struct split {
    double high, low;
};

/* Long division gives 63 bits of the quotient, and a last one for any remainder, so that it rounds the right way. */
static struct split split(struct rational a) {
    if (a.is_approximate)
        return (struct split){ a.approximation, a.residue };
    if (!a.numerator)
        return (struct split){ 0, 0 };
    uint64_t denominator = denominator_of(a), quotient = a.numerator / denominator, rest = a.numerator % denominator;
    double scale = a.is_negative ? -1 : 1;
    while (quotient < UINT64_C(1) << 62) {
        bool is_set = rest >= denominator - rest;
        rest = is_set ? rest - (denominator - rest) : 2 * rest;
        quotient = 2 * quotient + is_set;
        scale /= 2;
    }
    quotient |= rest != 0;
    double high = (double)quotient;
    int64_t low = (int64_t)(quotient - (high < 0x1p64 ? (uint64_t)high : 0));
    return (struct split){ high * scale, (double)low * scale };
}

/* Returns what rounding takes from a + b. */
static double error_of_sum(double a, double b) {
    return fabs(a) >= fabs(b) ? a - (a + b) + b : b - (a + b) + a;
}

/* Adds `correction` to `estimate`, unless the correction is NaN, as it is for an estimate that is not finite. */
static struct rational corrected(double estimate, double correction) {
    struct rational result = rational_of_double(isfinite(correction) ? estimate + correction : estimate);
    if (result.is_approximate && isfinite(result.approximation) && isfinite(correction))
        result.residue = error_of_sum(estimate, correction);
    return result;
}

double rational_to_double(struct rational a) {
    if (a.is_approximate || (a.denominator && MAX(a.numerator, a.denominator) > DOUBLE_EXACT))
        return split(a).high;
    double size = a.denominator ? (double)a.numerator / (double)a.denominator : (double)a.numerator;
    return a.is_negative ? -size : size;
}

int64_t rational_to_signed(struct rational a) {
    a = rational_round(a);
    if (a.is_approximate && fabs(a.approximation) < 0x1p63)
        return (int64_t)a.approximation;
    if (a.is_approximate || a.numerator > INT64_MAX)
        return rational_sign(a) < 0 ? INT64_MIN : rational_sign(a) ? INT64_MAX : 0;
    return a.is_negative ? -(int64_t)a.numerator : (int64_t)a.numerator;
}

int rational_sign(struct rational a) {
    return a.is_approximate ? COMPARE(a.approximation, 0) : a.is_negative ? -1 : a.numerator != 0;
}

/* Compares a/b with c/d. If the products do not fit, the whole parts decide, or else the inverses of what remains. */
static int compare_fractions(uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
    uint64_t left, right;
    if (!__builtin_mul_overflow(a, d, &left) && !__builtin_mul_overflow(c, b, &right))
        return COMPARE(left, right);
    if (a / b != c / d)
        return COMPARE(a / b, c / d);
    return a % b && c % d ? compare_fractions(d, c % d, b, a % b) : COMPARE(a % b, c % d);
}

int rational_compare(struct rational a, struct rational b) {
    if (a.is_approximate || b.is_approximate) {
        double left = rational_to_double(a), right = rational_to_double(b);
        /* The greatest integers round up to 2^64, which is above them all. */
        if (left == right && fabs(left) == 0x1p64)
            return (a.is_approximate - b.is_approximate) * COMPARE(left, 0);
        return COMPARE(left, right);
    }
    if (a.is_negative != b.is_negative)
        return a.is_negative ? -1 : 1;
    int order = compare_fractions(a.numerator, denominator_of(a), b.numerator, denominator_of(b));
    return a.is_negative ? -order : order;
}

struct rational rational_negate(struct rational a) {
    if (a.is_approximate)
        return (struct rational){ .approximation = -a.approximation, .residue = -a.residue, .is_approximate = true };
    a.is_negative = !a.is_negative && a.numerator;
    return a;
}

/* Gives `a` and `b` the same denominator, which is then never 0. False if either is approximate, or would not fit. */
static bool align(struct rational *a, struct rational *b) {
    if (a->is_approximate || b->is_approximate)
        return false;
    uint64_t for_b = a->denominator = denominator_of(*a), for_a = b->denominator = denominator_of(*b);
    if (for_a == for_b)
        return true;
    cancel(&for_a, &for_b);
    return !__builtin_mul_overflow(a->numerator, for_a, &a->numerator) &&
           !__builtin_mul_overflow(a->denominator, for_a, &a->denominator) &&
           !__builtin_mul_overflow(b->numerator, for_b, &b->numerator);
}

/* Leaves `out` alone if the sum does not fit. */
static bool add_exactly(struct rational a, struct rational b, struct rational *out) {
    if (!align(&a, &b))
        return false;
    uint64_t size = MAX(a.numerator, b.numerator) - MIN(a.numerator, b.numerator);
    if (a.is_negative == b.is_negative && __builtin_add_overflow(a.numerator, b.numerator, &size))
        return false;
    *out = rational_of_fraction(a.numerator > b.numerator ? a.is_negative : b.is_negative, size, a.denominator);
    return true;
}

struct rational rational_add(struct rational a, struct rational b) {
    struct rational sum;
    if (add_exactly(a, b, &sum))
        return sum;
    struct split x = split(a), y = split(b);
    return corrected(x.high + y.high, error_of_sum(x.high, y.high) + x.low + y.low);
}

struct rational rational_subtract(struct rational a, struct rational b) {
    return rational_add(a, rational_negate(b));
}

static bool multiply_exactly(struct rational a, struct rational b, struct rational *out) {
    uint64_t tops[] = { a.numerator, b.numerator }, bottoms[] = { denominator_of(a), denominator_of(b) }, top, bottom;
    for (int attempt = 0; attempt < 2 && !a.is_approximate && !b.is_approximate; attempt++) {
        for (size_t i = 0; attempt && i < 4; i++)
            cancel(&tops[i / 2], &bottoms[i % 2]);
        if (!__builtin_mul_overflow(tops[0], tops[1], &top) &&
            !__builtin_mul_overflow(bottoms[0], bottoms[1], &bottom)) {
            *out = rational_of_fraction(a.is_negative != b.is_negative, top, bottom);
            return true;
        }
    }
    return false;
}

struct rational rational_multiply(struct rational a, struct rational b) {
    struct rational product;
    if (multiply_exactly(a, b, &product))
        return product;
    struct split x = split(a), y = split(b);
    double estimate = x.high * y.high;
    return corrected(estimate, fma(x.high, y.high, -estimate) + x.high * y.low + x.low * y.high);
}

struct rational rational_divide(struct rational a, struct rational b) {
    struct rational quotient;
    if (!b.is_approximate && b.numerator &&
        multiply_exactly(a, rational_of_fraction(b.is_negative, denominator_of(b), b.numerator), &quotient))
        return quotient;
    struct split x = split(a), y = split(b);
    double estimate = x.high / y.high;
    return corrected(estimate, (fma(-estimate, y.high, x.high) + x.low - estimate * y.low) / y.high);
}

struct rational rational_remainder(struct rational a, struct rational b) {
    struct rational left = a, right = b;
    if (align(&left, &right) && right.numerator)
        return rational_of_fraction(a.is_negative, left.numerator % right.numerator, left.denominator);
    return rational_of_double(fmod(rational_to_double(a), rational_to_double(b)));
}

struct rational rational_power(struct rational a, struct rational b) {
    struct rational power = rational_of_unsigned(1);
    bool is_exact = rational_is_integer(b) && b.numerator < 64;
    for (uint64_t i = 0; is_exact && i < b.numerator; i++)
        is_exact = multiply_exactly(power, a, &power);
    if (!is_exact)
        return rational_of_double(pow(rational_to_double(a), rational_to_double(b)));
    return b.is_negative ? rational_divide(rational_of_unsigned(1), power) : power;
}

/* Returns the whole part of a fraction, or with `goes_outward` the next integer away from zero. */
static struct rational whole_part(struct rational a, bool goes_outward) {
    return rational_of_fraction(a.is_negative, a.numerator / a.denominator + goes_outward, 1);
}

struct rational rational_floor(struct rational a) {
    if (a.is_approximate)
        return rational_of_double(floor(a.approximation));
    return a.denominator ? whole_part(a, a.is_negative) : a;
}

struct rational rational_ceil(struct rational a) {
    return rational_negate(rational_floor(rational_negate(a)));
}

struct rational rational_round(struct rational a) {
    if (a.is_approximate)
        return rational_of_double(round(a.approximation));
    return a.denominator ? whole_part(a, a.numerator % a.denominator > (a.denominator - 1) / 2) : a;
}

/* Compensated summation: `correction` gathers what each addition rounds off. */
static void add_to_rest(struct rational_sum *sum, struct rational term) {
    struct split parts = split(term);
    sum->correction += error_of_sum(sum->rest, parts.high) + parts.low;
    sum->rest += parts.high;
}

void rational_sum_add(struct rational_sum *sum, struct rational term) {
    if (add_exactly(sum->exact, term, &sum->exact))
        return;
    if (!term.is_approximate)
        SWAP(sum->exact, term);
    add_to_rest(sum, term);
}

struct rational rational_sum_total(const struct rational_sum *sum) {
    if (sum->rest == 0 && sum->correction == 0)
        return sum->exact;
    struct rational_sum all = *sum;
    add_to_rest(&all, sum->exact);
    return corrected(all.rest, all.correction);
}
