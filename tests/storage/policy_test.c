#include "storage/maintain/policy.h"
#include "tests/support/scratch.h"

/* Chunks of 100 bytes, the nth written in the nth minute. */
static catalog_entry_list chunks_of(const uint64_t *text_sizes, size_t count) {
    static struct catalog_entry entries[32];
    for (size_t i = 0; i < count; i++)
        entries[i] =
            (struct catalog_entry){ .size = 100,
                                    .summary = { .count = 1,
                                                 .text_size = text_sizes ? text_sizes[i] : 1000,
                                                 .write = { (int64_t)i * MINUTE, (int64_t)i * MINUTE + SECOND } } };
    return (catalog_entry_list){ entries, count, count };
}

Test(retention, each_limit_acts_alone) {
    catalog_entry_list chunks = chunks_of(NULL, 10);
    cr_assert_eq(policy_count_expired(&chunks, &(struct retention){ 0 }, 0, DAY), 0);
    cr_assert_eq(policy_count_expired(&chunks, &(struct retention){ .max_chunks = 4 }, 0, 0), 6);
    cr_assert_eq(policy_count_expired(&chunks, &(struct retention){ .max_size = 750 }, 100, 0), 4);
    cr_assert_eq(policy_count_expired(&chunks, &(struct retention){ .max_size = 1 }, 0, 0), 9);
    cr_assert_eq(policy_count_expired(&chunks, &(struct retention){ .max_age = HOUR }, 0, HOUR + 2 * MINUTE), 2);
    cr_assert_eq(
        policy_count_expired(&chunks, &(struct retention){ .max_age = HOUR, .max_chunks = 9, .max_size = 500 }, 0, 0),
        5);
    cr_assert_eq(policy_next_expiry(&chunks, &(struct retention){ .max_age = HOUR }), HOUR + SECOND);
}

Test(merging, keeps_chunks_small_beside_the_retention) {
    catalog_entry_list chunks = chunks_of(NULL, 10);
    cr_assert_eq(policy_plan_merge(&chunks, &(struct retention){ 0 }, 0).count, 10);
    cr_assert_eq(policy_plan_merge(&chunks, &(struct retention){ .max_age = 25 * MINUTE }, 0).count, 3);
    cr_assert_eq(policy_plan_merge(&chunks, &(struct retention){ .max_size = 2000 }, 0).count, 2);
    cr_assert_eq(policy_plan_merge(&chunks, &(struct retention){ .max_chunks = 100 }, 0).count, 1);
}

Test(merging, does_not_rewrite_a_large_chunk_for_a_few_records) {
    catalog_entry_list chunks = chunks_of((const uint64_t[]){ 60 * MIB, MIB, 1000, 1000 }, 4);
    struct merge_plan plan = policy_plan_merge(&chunks, &(struct retention){ 0 }, 0);
    cr_assert(plan.first == 2 && plan.count == 2);
}
