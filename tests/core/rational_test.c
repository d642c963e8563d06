/* Tests of the arithmetic that filters and pipes use. */
#include <stdio.h>

#include "core/text/number.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

static struct rational parsed(const char *written) {
    struct rational number;
    cr_assert(number_parse(span_of(written), &number), "%s", written);
    return number;
}

static const char *printed(struct rational number) {
    SCOPED_BUFFER struct buffer out = { 0 };
    number_append_rational(&out, number);
    return text_of(buffer_span(&out));
}

Test(rational, is_read_exactly_as_far_as_its_digits_fit) {
    static const char *const cases[][2] = {
        { "18446744073709551615", "18446744073709551615" },
        { "-9223372036854775809", "-9223372036854775809" },
        { "18446744073709551616", "1.8446744073709552e+19" },
        { "1.797667200123456789e18", "1797667200123456789" },
        { "+12.500000000000000000000000", "12.5" },
        { "1200E-2", "12" },
        { "-0.0", "0" },
        { ".5", "0.5" },
        { "1e-30", "1e-30" },
    };
    static const char *const wrong[] = { "", ".", "-", "+-1", "1e", "1e+", "1e5x", "0x10", "inf", "1 ", "1e999" };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_str_eq(printed(parsed(cases[i][0])), cases[i][1]);
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        cr_expect(!number_parse(span_of(wrong[i]), &(struct rational){ 0 }), "%s", wrong[i]);
}

Test(rational, computes_exactly_and_falls_back_to_doubles) {
    static const struct {
        const char *a;
        struct rational (*apply)(struct rational a, struct rational b);
        const char *b, *result;
    } cases[] = {
        { "0.1", rational_add, "0.2", "0.3" },
        { "9007199254740993", rational_add, "-2", "9007199254740991" },
        { "18446744073709551615", rational_add, "1", "1.8446744073709552e+19" },
        { "1797667200.123456789", rational_subtract, "1797667200.123456788", "1e-09" },
        { "1797667200.123456789", rational_multiply, "1e9", "1797667200123456789" },
        { "-1.5", rational_multiply, "4611686018427387906", "-6917529027641081859" },
        { "23.612340711506207", rational_multiply, "23.612340711506207", "557.5426338762535" },
        { "9007199254740993", rational_divide, "-3", "-3002399751580331" },
        { "1", rational_divide, "3", "0.3333333333333333" },
        { "-1", rational_divide, "0", "-Inf" },
        { "1797667200123456789", rational_remainder, "1000", "789" },
        { "-0.7", rational_remainder, "0.25", "-0.2" },
        { "1", rational_remainder, "0", "NaN" },
        { "3", rational_power, "40", "12157665459056928801" },
        { "10", rational_power, "-2", "0.01" },
        { "9", rational_power, "0.5", "3" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *result = printed(cases[i].apply(parsed(cases[i].a), parsed(cases[i].b)));
        cr_expect_str_eq(result, cases[i].result, "case %zu gave %s", i, result);
    }
    struct rational half = parsed("-2.5");
    cr_assert_str_eq(
        text("%s %s %s", printed(rational_floor(half)), printed(rational_ceil(half)), printed(rational_round(half))),
        "-3 -2 -3");
    cr_assert(rational_to_signed(parsed("1e30")) == INT64_MAX && rational_to_signed(parsed("-1e19")) == INT64_MIN);
    cr_assert_eq(rational_compare(parsed("18446744073709551615"), parsed("18446744073709551616")), -1);
}

Test(rational, rounds_as_strtod_does_and_tells_neighbours_apart) {
    struct dice dice = dice_seeded(64);
    for (int i = 0; i < 20000; i++) {
        unsigned long long digits = roll64(&dice) >> (1 + roll(&dice, 20));
        size_t places = roll(&dice, 20);
        char written[48];
        snprintf(written, sizeof written, "%llue-%zu", digits, places);
        struct rational number = parsed(written), next = rational_of_fraction(false, digits + 1, powers_of_ten[places]);
        if (rational_to_double(number) != strtod(written, NULL) || rational_compare(number, next) != -1 ||
            rational_compare(rational_negate(number), rational_negate(next)) != 1 ||
            rational_compare(number, rational_of_fraction(false, digits, powers_of_ten[places])) != 0)
            cr_assert_fail("%s", written);
    }
}

Test(rational, a_sum_that_does_not_fit_gathers_no_errors) {
    struct rational_sum sum = { 0 };
    struct rational term = parsed("0.1000000000000000000001");
    for (int i = 0; i < 1000000; i++)
        rational_sum_add(&sum, term);
    rational_sum_add(&sum, parsed("0.5"));
    cr_assert_str_eq(printed(rational_sum_total(&sum)), "100000.5");
}
