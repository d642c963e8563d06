/*
 * A source of numbered lines feeds three stores through appends, syncs, seals, merges and retention. Each I/O call in
 * turn fails, or is where the power goes. Whatever is left must open unaided, hold every acknowledged line, and after
 * the source has gone on from its stored position, hold every line exactly once.
 */

#include <stdio.h>
#include <sys/stat.h>

#include "core/text/number.h"
#include "storage/maintain/verify.h"
#include "tests/faults/simulated_disk.h"
#include "tests/support/scratch.h"
#include "tests/support/yard.h"

#define LINES 120
#define LINES_PER_BATCH 8
#define MAX_TRIES 50

static size_t acknowledged, images;
static struct dice dice;

static struct yard new_yard(void) {
    return (struct yard){ .names = { "all", "thirds", "recent" },
                          .settings = { { .rotation.max_records = 30 },
                                        { .rotation.max_records = 25 },
                                        { .rotation.max_records = 20, .retention.max_chunks = 2 } } };
}

static void append_lines(struct yard *yard, size_t first, size_t last) {
    struct batch *batch = batch_new();
    char line[200];
    for (size_t number = first; number <= last; number++) {
        struct span message = { line,
                                (size_t)snprintf(line, sizeof line, "%zu %0*d", number, (int)(number * 7 % 150), 0) };
        batch_add(batch, arena_copy(&batch->arena, message))->routes =
            1 | (number % 3 == 0 && number % 40 < 24) << 1 | 4;
    }
    batch_add_position(batch, SPAN("source/"), (struct span){ line, (size_t)snprintf(line, sizeof line, "%zu", last) });
    committer_append(&yard->committer, batch);
    batch_free(batch);
}

static size_t stored_position(const struct yard *yard) {
    struct batch *batch = batch_new();
    uint64_t position = 0;
    positions_copy(&yard->committer.state.positions, SPAN("source/"), batch);
    if (batch->positions.count)
        number_parse_unsigned(batch->positions.items[0].state, &position);
    batch_free(batch);
    return position;
}

/* As the writer and the maintenance thread do, it tries a step until it works. */
#define PERSIST(step)                                                                                                \
    for (int tries = 0; (step) < 0; tries++) {                                                                       \
        if (tries == MAX_TRIES)                                                                                      \
            cr_assert_fail("%s keeps failing after call %zu: %s", #step, simulation.first_failure, yard.error.text); \
    }

static int open_or_close(struct yard *yard, const char *path) {
    *yard = new_yard();
    int status = yard_open(yard, path);
    if (status < 0)
        yard_close(yard);
    return status;
}

static void run_story(const char *path, size_t last_line, bool counts_acks) {
    struct yard yard;
    PERSIST(open_or_close(&yard, path));
    size_t position = stored_position(&yard);
    if (position < acknowledged)
        cr_assert_fail("image %zu: the position is %zu, but %zu lines were acknowledged", images, position,
                       acknowledged);
    for (; position < last_line; position += LINES_PER_BATCH) {
        size_t step = position / LINES_PER_BATCH;
        append_lines(&yard, position + 1, position + LINES_PER_BATCH);
        PERSIST(committer_commit(&yard.committer, step % 3 == 2 ? COMMIT_SYNC : COMMIT_WRITE));
        if (step % 3 == 2 && counts_acks)
            acknowledged = position + LINES_PER_BATCH;
        if (step % 2 && counts_acks)
            PERSIST(step == 9 ? yard_merge(&yard) : yard_tend(&yard));
    }
    if (last_line == LINES) {
        committer_rotate_all(&yard.committer);
        PERSIST(committer_commit(&yard.committer, COMMIT_CHECKPOINT));
        PERSIST(counts_acks ? yard_merge(&yard) : yard_tend(&yard));
    }
    yard_close(&yard);
}

/*
 * The matches are exactly the lines up to LINES for which `holds` is true, from `first` on; 0 lets them start anywhere.
 */
static void assert_lines(const char *path, const char *query, size_t first, bool (*holds)(size_t number)) {
    SCOPED_FINDINGS struct findings found;
    yard_search(path, query, true, &found);
    size_t row = found.records.rows.count, number = LINES;
    for (; number >= MAX(first, 1) && (row || first); number--)
        if (holds(number) && (!row || strtoul(block_record(&found.records, --row).message.data, NULL, 10) != number))
            cr_assert_fail("image %zu, failing call %zu: `%s` is wrong at line %zu", images, simulation.first_failure,
                           query, number);
    if (row || number > LINES - LINES_PER_BATCH || found.report.damaged)
        cr_assert_fail("image %zu, failing call %zu: `%s` has too much, too little or damage", images,
                       simulation.first_failure, query);
}

static bool always(size_t number) {
    return number > 0;
}

static bool is_third(size_t number) {
    return number % 3 == 0 && number % 40 < 24;
}

static void fail_on_finding(void *context, const char *finding) {
    /* The index may list a chunk whose removal outlasted the note of it. That is told once, and harms nothing. */
    if (!strstr(finding, INDEX_NAME) && !strstr(finding, ": missing"))
        cr_assert_fail("image %zu, %s: %s", images, (const char *)context, finding);
}

static void assert_exact(const char *path) {
    assert_lines(path, "", 1, always);
    assert_lines(path, "store=all", 1, always);
    assert_lines(path, "store=thirds", 1, is_third);
    assert_lines(path, "store=recent", 0, always);
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    struct error error;
    if (data_dir_open(path, &dir, &error) < 0 ||
        verify_data_dir(&dir, &(struct verification){ .report = fail_on_finding, .context = (void *)path }, &error) < 0)
        cr_assert_fail("%s", error.text);
}

static void check_image(enum power_cut cut) {
    images++;
    simulation_cut_power(cut, &dice, "image");
    run_story("image/data", LINES, false);
    assert_exact("image/data");
    remove_tree("image");
}

static void cut_in_every_way(void) {
    for (enum power_cut cut = 0; cut < CUT_COUNT; cut++)
        check_image(cut);
}

static void begin(void) {
    scratch_in_memory();
    remove_tree("root");
    cr_assert(mkdir("root", 0700) == 0);
    acknowledged = 0;
    simulation_start("root");
}

/* The process dies halfway, so that recovery's own calls are among those that are tried. */
static void run_twice(void) {
    run_story("root/data", LINES / 2 + 4, true);
    run_story("root/data", LINES, true);
}

Test(power, may_go_at_any_call) {
    dice = dice_seeded(20);
    begin();
    simulation.before_call = cut_in_every_way;
    run_twice();
    cr_assert_gt(simulation.calls, 500);
    printf("the power was cut in %zu ways at %zu calls\n", images, simulation.calls);
    simulation_stop();
}

static void cut_soon_after_failure(void) {
    if (simulation.calls == simulation.first_failure + simulation.failures + 25)
        check_image(CUT_DROPS_ALL);
}

static void fail_each_call(enum fault fault, size_t failures) {
    size_t call = 0;
    dice = dice_seeded(21);
    for (size_t calls = 1; call < calls; call++) {
        begin();
        simulation.first_failure = call;
        simulation.failures = failures;
        simulation.fault = fault;
        simulation.before_call = cut_soon_after_failure;
        run_twice();
        calls = simulation.calls;
        simulation.is_on = false;
        assert_exact("root/data");
        check_image(CUT_DROPS_ALL);
        simulation_stop();
    }
    cr_assert_gt(call, 500);
    printf("each of %zu calls was failed\n", call);
}

Test(disk, may_be_full_for_a_while_from_any_call) {
    fail_each_call(FAULT_NO_SPACE, 7);
}

Test(disk, may_fail_any_call) {
    fail_each_call(FAULT_IO_ERROR, 1);
}

Test(disk, may_write_short_at_any_call) {
    fail_each_call(FAULT_SHORT_WRITE, 1);
}
