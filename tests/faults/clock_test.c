#include "storage/maintain/age_clock.h"
#include "tests/faults/simulated_disk.h"
#include "tests/support/scratch.h"
#include "tests/support/yard.h"

#define YEAR (365 * DAY)

static void pass(int64_t time) {
    simulation.wall_offset += time;
    simulation.steady_offset += time;
}

Test(clock, a_jump_either_way_keeps_the_order) {
    static const int64_t jumps[] = { 0, -YEAR, 2 * YEAR, -2 * YEAR, 0 };
    struct yard yard = { .names = { "main" }, .settings = { { .rotation.max_records = 1 } } };
    scratch_dir();
    for (size_t i = 0; i < COUNT_OF(jumps); i++) {
        simulation.wall_offset += jumps[i];
        struct batch *batch = batch_new();
        batch_add(batch, span_of(text("%zu", i)))->routes = 1;
        cr_assert_eq(yard_open(&yard, "data"), 0);
        committer_append(&yard.committer, batch);
        cr_assert(committer_commit(&yard.committer, COMMIT_SYNC) == 0 && yard_tend(&yard) == 0);
        yard_close(&yard);
        batch_free(batch);
        if (i == 3)
            must("rm data/checkpoint*");
    }
    SCOPED_FINDINGS struct findings found;
    yard_search("data", "", true, &found);
    cr_assert(span_equal(buffer_span(&found.records.texts[BLOCK_MESSAGE].bytes), SPAN("0\n1\n2\n3\n4\n")));
    for (size_t row = 1; row < COUNT_OF(jumps); row++) {
        cr_assert_geq(found.records.rows.items[row].write_time, found.records.rows.items[row - 1].write_time);
        cr_assert_gt(
            memcmp(block_origin(&found.records, row), block_origin(&found.records, row - 1), sizeof(struct chunk_id)),
            0);
    }
}

Test(clock, retention_doubts_a_jump_forward_until_it_has_lasted) {
    int64_t start = clock_wall();
    struct age_clock running = age_clock_start(start);
    pass(DAY);
    cr_assert_geq(age_clock_now(&running), start + DAY);
    simulation.wall_offset += YEAR;
    struct age_clock restarted = age_clock_start(start + DAY);
    for (int hour = 1; hour <= 5; hour++) {
        pass(HOUR);
        cr_assert(age_clock_now(&running) < start + 2 * DAY && age_clock_now(&restarted) < start + 2 * DAY);
    }
    pass(HOUR);
    cr_assert_gt(age_clock_now(&running), start + YEAR);
    simulation.wall_offset -= YEAR;
    cr_assert_lt(age_clock_now(&running), start + 2 * DAY);
}
