/* Tests of how the memory budget describes its limits. */
#include <criterion/criterion.h>

#include "core/runtime/budget.h"

Test(budget, names_the_setting_that_limits_a_request) {
    struct budget budget;
    budget_init(&budget, 64 * MIB);
    cr_assert_str_eq(budget_describe_request_limit(&budget, budget_request_limit(64 * MIB, 128 * MIB)).text,
                     "the 3/8 of memory_limit that one may take, 24 MiB");
    cr_assert_str_eq(budget_describe_request_limit(&budget, budget_request_limit(64 * MIB, 2 * MIB)).text,
                     "max_request_size, 2 MiB");
}
