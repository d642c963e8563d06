#include "outputs/backlog.h"

#include "core/base/hash.h"
#include "core/base/thread.h"

#define LOOK_AHEAD_BLOCKS 16
/*
 * A filter with a slow regex gives the thread and the lock back after this long, so that a stop need not wait for it.
 */
#define FILTER_SLICE (100 * MILLISECOND)
#define ROWS_PER_CLOCK_READ 4

void backlog_init(struct backlog *backlog, const struct output_config *config, const struct data_dir *dir,
                  struct store *store, struct counters *counters, uint64_t position) {
    *backlog = (struct backlog){ config,
                                 store,
                                 counters,
                                 position,
                                 .follower = follower_new(dir, store->name, store->volume),
                                 .loop_guard = { .config = config, .dir = dir, .store = store } };
    monitor_init(&backlog->monitor);
}

static void log_drops(struct backlog *backlog) {
    if (backlog->unlogged_drops)
        log_warning("output %s: dropped %llu unsent records that the store %s could not keep. To keep such records, %s",
                    backlog->config->name, (unsigned long long)backlog->unlogged_drops, backlog->store->name,
                    backlog->store->volume->is_durable ? "give it a larger `retention:`, or set `when_full: block`"
                                                       : "make it a store on disk");
    backlog->unlogged_drops = 0;
}

void backlog_destroy(struct backlog *backlog) {
    log_drops(backlog);
    follower_free(backlog->follower);
    loop_guard_free(&backlog->loop_guard);
    filter_scratch_free(&backlog->scratch);
    monitor_destroy(&backlog->monitor);
}

uint64_t backlog_size(struct backlog *backlog) {
    int64_t size = backlog->balance;
    size += (int64_t)store_synced(backlog->store).count;
    return (uint64_t)MAX(size, 0);
}

/* Finds the backlog's size on the first read. That lists the whole store, which would slow down the agent's start. */
static int count_once(struct backlog *backlog, struct error *error) {
    struct store_mark synced = store_synced(backlog->store);
    uint64_t count;
    if (backlog->is_counted)
        return 0;
    int status = follower_count(backlog->follower, backlog->position, synced.serial, &count, error);
    if (status == 0)
        backlog->balance = (int64_t)(count - synced.count);
    backlog->is_counted = status == 0;
    return status;
}

static void advance(struct backlog *backlog, uint64_t serial, uint64_t count) {
    backlog->position = serial;
    backlog->balance -= (int64_t)count;
}

static bool passes(struct backlog *backlog, const struct block *block, size_t row) {
    const struct filter_node *filter = backlog->config->filter.root;
    if (!filter)
        return true;
    struct record record = block_record(block, row);
    bool matches = filter_matches(filter, &record, &backlog->scratch);
    if (backlog->scratch.regex.gave_up)
        counter_add(backlog->counters, COUNTER_FILTER_LIMITED, backlog->scratch.regex.gave_up);
    backlog->scratch.regex.gave_up = 0;
    return matches;
}

static bool load_for_filter(struct backlog *backlog, const struct followed *rows) {
    const struct filter_node *filter = backlog->config->filter.root;
    return rows->block && follower_load(backlog->follower, filter ? block_texts_read_by(filter) : 0);
}

static void note_loop(struct backlog *backlog, const struct sender *sender) {
    const struct output_config *config = backlog->config;
    if (log_limit_allows(&backlog->loop_limit)) {
        SCOPED_MEMORY char *cause =
            config->own_input
                ? memory_format("what it sends to %s comes back by the input %s", sender->destination.place,
                                config->own_input)
                : memory_format("records that were sent from the store %s have come back to it", backlog->store->name);
        log_warning(
            "output %s: there is a loop: %s. Such records are not sent round again, and are counted as `looped`; check "
            "where the outputs lead",
            config->name, cause);
    }
    counter_add(backlog->counters, COUNTER_LOOPED, 1);
}

static bool is_past(int64_t deadline, size_t row) {
    return deadline != TIME_NEVER && row % ROWS_PER_CLOCK_READ == 0 && clock_steady() > deadline;
}

/* Returns the row that it stopped before, or SIZE_MAX if the block turns out to be damaged. */
static size_t feed_rows(struct backlog *backlog, const struct followed *rows, struct sender *sender) {
    if (!load_for_filter(backlog, rows))
        return SIZE_MAX;
    size_t row = rows->first_row;
    int64_t deadline = backlog->config->filter.root ? clock_steady() + FILTER_SLICE : TIME_NEVER;
    for (bool has_texts = false; row < rows->end_row && sender_has_room(sender); row++) {
        if (row > rows->first_row && is_past(deadline, row))
            break;
        if (!passes(backlog, rows->block, row))
            continue;
        if (!has_texts && !(has_texts = follower_load(backlog->follower, BLOCK_ALL_TEXTS)))
            return SIZE_MAX;
        struct record record = block_record(rows->block, row);
        const struct chunk_id *origin = block_origin(rows->block, row);
        if (loop_guard_catches(&backlog->loop_guard, &record, origin))
            note_loop(backlog, sender);
        else
            sender_add(sender, &record, origin, backlog->store->name);
    }
    return row;
}

static void pass_damage(struct backlog *backlog, const struct followed *rows) {
    size_t count = rows->end_row - rows->first_row;
    counter_add(backlog->counters, COUNTER_UNREADABLE, count);
    if (log_limit_allows(&backlog->damage_limit))
        log_warning("output %s: passed over up to %zu records in a damaged part of the store %s; `logyard verify` has "
                    "the details",
                    backlog->config->name, count, backlog->store->name);
    advance(backlog, rows->last_serial, count);
}

static int feed(struct backlog *backlog, struct sender *sender, struct error *error) {
    struct store_mark synced = store_synced(backlog->store);
    struct followed rows;
    int status = follower_next(backlog->follower, backlog->position, synced.serial, &rows, error);
    if (status == 0 && backlog->position <= synced.serial) {
        backlog->position = synced.serial;
        backlog->balance = -(int64_t)synced.count;
    }
    if (status <= 0)
        return status;
    size_t end = feed_rows(backlog, &rows, sender);
    if (end == SIZE_MAX)
        pass_damage(backlog, &rows);
    else
        advance(backlog, end == rows.end_row ? rows.last_serial : rows.block->rows.items[end].serial - 1,
                end - rows.first_row);
    return 1;
}

int backlog_feed(struct backlog *backlog, struct sender *sender, struct error *error) {
    ASSERT(thread_is(THREAD_OUTPUT));
    monitor_lock(&backlog->monitor);
    int status = count_once(backlog, error);
    if (status == 0)
        status = feed(backlog, sender, error);
    if (status == 0)
        log_drops(backlog);
    monitor_unlock(&backlog->monitor);
    return status;
}

/* Returns whether one of the rows passes the filter, and so has become the probe. */
static bool offer_probe(struct backlog *backlog, const struct followed *rows, struct sender *sender, int64_t deadline) {
    size_t row = load_for_filter(backlog, rows) ? rows->first_row : rows->end_row;
    for (; row < rows->end_row && !is_past(deadline, row + 1); row++) {
        if (!passes(backlog, rows->block, row))
            continue;
        if (!follower_load(backlog->follower, BLOCK_ALL_TEXTS))
            return false;
        struct record record = block_record(rows->block, row);
        const struct chunk_id *origin = block_origin(rows->block, row);
        if (!loop_guard_catches(&backlog->loop_guard, &record, origin) &&
            sender_offer_probe(sender, &record, origin, backlog->store->name))
            return true;
    }
    return false;
}

void backlog_look_ahead(struct backlog *backlog, struct sender *sender, bool wants_newest) {
    ASSERT(thread_is(THREAD_OUTPUT));
    struct followed rows;
    struct error ignored;
    monitor_lock(&backlog->monitor);
    uint64_t end = store_synced(backlog->store).serial, unread = end - MIN(backlog->position, end);
    /* The very newest records may have served as probes already. */
    uint64_t back = wants_newest ? sender->sent_ahead.count : hash_random() % MAX(unread, 1);
    uint64_t after = end - MIN(back + 1, unread);
    int64_t deadline = clock_steady() + 10 * FILTER_SLICE;
    for (int blocks = 0;
         blocks < LOOK_AHEAD_BLOCKS && follower_next(backlog->follower, after, end, &rows, &ignored) > 0 &&
         !offer_probe(backlog, &rows, sender, deadline) && clock_steady() < deadline;
         blocks++)
        after = rows.last_serial;
    monitor_unlock(&backlog->monitor);
}

static void note_drops(struct backlog *backlog, uint64_t count) {
    counter_add(backlog->counters, COUNTER_DROPPED_UNSENT, count);
    if ((backlog->unlogged_drops += count) && log_limit_allows(&backlog->drop_limit))
        log_drops(backlog);
}

/* Returns how many records up to `serial` pass the filter. Records that cannot be read count as passing. */
static uint64_t count_wanted(struct backlog *backlog, uint64_t serial, uint64_t all) {
    struct followed rows;
    struct error ignored;
    uint64_t unwanted = 0;
    for (uint64_t after = backlog->position;
         backlog->config->filter.root && follower_next(backlog->follower, after, serial, &rows, &ignored) > 0;
         after = rows.last_serial)
        for (size_t row = load_for_filter(backlog, &rows) ? rows.first_row : rows.end_row; row < rows.end_row; row++)
            unwanted += !passes(backlog, rows.block, row);
    return all - MIN(unwanted, all);
}

void backlog_drop(struct backlog *backlog, const struct summary *chunk) {
    struct error ignored;
    uint64_t all = chunk->count;
    monitor_lock(&backlog->monitor);
    if (backlog->position < chunk->last_serial) {
        if (backlog->position >= chunk->first_serial)
            follower_count(backlog->follower, backlog->position, chunk->last_serial, &all, &ignored);
        note_drops(backlog, count_wanted(backlog, chunk->last_serial, all));
        advance(backlog, chunk->last_serial, all);
    }
    backlog->expired_serial = chunk->last_serial;
    follower_rest(backlog->follower);
    monitor_unlock(&backlog->monitor);
}

void backlog_count_dropped(struct backlog *backlog, uint64_t count) {
    monitor_lock(&backlog->monitor);
    note_drops(backlog, count);
    monitor_unlock(&backlog->monitor);
}

void backlog_trim(struct backlog *backlog) {
    ASSERT(thread_is(THREAD_OUTPUT));
    monitor_lock(&backlog->monitor);
    follower_rest(backlog->follower);
    monitor_unlock(&backlog->monitor);
}
