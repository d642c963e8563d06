#include "outputs/output.h"

#include "core/base/file.h"
#include "core/base/thread.h"
#include "core/text/json.h"
#include "core/text/time/civil.h"
#include "outputs/backlog.h"
#include "outputs/cursor.h"

#define CURSOR_SYNC_DELAY SECOND
#define READ_RETRY_DELAY SECOND
#define TRIM_AFTER (2 * SECOND)

/*
 * output_open leaves an output FAILED or IDLE. A failed one never sends, but its retention hold keeps its records.
 *
 *   IDLE -- output_start --> RUNNING -- output_await_stop --> IDLE
 */
enum output_state { OUTPUT_FAILED, OUTPUT_IDLE, OUTPUT_RUNNING };

struct output {
    const struct output_config *config;
    struct store *store;
    struct retention_hold hold;
    struct counters counters;
    struct waker waker;
    struct backlog backlog;
    struct sender sender;
    struct cursor cursor;
    _Atomic enum output_state state;
    bool sends, has_cursor;
    atomic_bool has_ended;
    uint64_t files_digest;
    pthread_t thread;
    _Atomic int64_t stop_began; /* on the steady clock; 0 until the output is asked to stop */
    _Atomic uint64_t held;      /* how many unsettled records the sender holds */
    _Atomic int64_t oldest;     /* when the oldest of those records was written */

    int64_t sync_due, read_due, trim_due;
    struct log_limit log_limit;
};

static void on_news(struct retention_hold *hold) {
    waker_wake(&CONTAINER_OF(hold, struct output, hold)->waker);
}

static void on_expired_unsent(struct retention_hold *hold, const struct summary *chunk) {
    backlog_drop(&CONTAINER_OF(hold, struct output, hold)->backlog, chunk);
    on_news(hold);
}

static void look_ahead(struct sender *sender, bool wants_newest) {
    backlog_look_ahead(&CONTAINER_OF(sender, struct output, sender)->backlog, sender, wants_newest);
}

static int find_cursor(struct output *output, const struct data_dir *dir, struct error *error) {
    const struct output_config *config = output->config;
    struct cursor_state *state = &output->cursor.state, found = { 0 };
    state->store = output->store->name;
    uint64_t end = store_synced(output->store).serial;
    SCOPED_FD int directory = data_dir_open_outputs(dir, output->sends);
    int status = directory < 0 ? error_set(error, directory, "%s", strerror(-directory))
                               : cursor_read(directory, config->name, &found, error);
    if (status == 0 && *found.store && strcmp(found.store, state->store) != 0)
        status = -ENOENT; /* An output that was given another store starts like a new one. */
    free(found.store);
    /* After a crash, serials that the cursor has passed may be given out again. */
    *state = (struct cursor_state){ found.generation, MIN(found.serial, end), output->store->name };
    if (status == -ENOENT)
        state->serial = config->start == START_AT_END ? end : 0;
    if (status == -EBADMSG && output->sends)
        log_warning("output %s: its cursor is damaged, so it starts from the beginning of the store %s; records may "
                    "arrive twice",
                    config->name, state->store);
    bool is_missing = status == -ENOENT || status == -EBADMSG;
    if (is_missing && !output->sends)
        return 0;
    if (directory >= 0 && (status == 0 || is_missing)) {
        output->has_cursor = true;
        if ((status = cursor_open(&output->cursor, directory, config->name)) < 0)
            error_format(error, "%s", strerror(-status));
    }
    if (status < 0)
        error_prefix(error, "cannot keep its cursor in %s/outputs: ", dir->path);
    return status;
}

int output_open(const struct output_config *config, struct store *store, const struct data_dir *dir, bool sends,
                struct output *predecessor, struct output **out, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!predecessor || predecessor->state != OUTPUT_RUNNING);
    struct output *output = *out = memory_zeroed(sizeof *output);
    output->config = config;
    output->store = store;
    output->sync_due = output->trim_due = TIME_NEVER;
    int status = waker_open(&output->waker, error);
    if (status == 0 && (output->sends = sends))
        status = sender_open(&output->sender, config, &output->waker, &output->counters, error);
    output->sender.look_ahead = look_ahead;
    output->files_digest = sends ? output_config_digest_files(config) : 0;
    for (enum counter counter = 0; predecessor && counter < COUNTER_COUNT; counter++)
        counter_set(&output->counters, counter, counter_get(&predecessor->counters, counter));
    /* A memory store starts empty each time, so there is nothing for a cursor on disk to remember. */
    if (status == 0 && store->volume->is_durable)
        status = find_cursor(output, dir, error);
    else if (predecessor && predecessor->store == store)
        output->cursor.state.serial = predecessor->hold.passed;
    else if (status == 0 && config->start == START_AT_END)
        output->cursor.state.serial = store_synced(store).serial;
    backlog_init(&output->backlog, config, dir, store, &output->counters, output->cursor.state.serial);
    output->hold = (struct retention_hold){ output->cursor.state.serial, config->when_full == WHEN_FULL_BLOCK, on_news,
                                            on_expired_unsent };
    store_add_hold(store, &output->hold);
    output->state = status == 0 ? OUTPUT_IDLE : OUTPUT_FAILED;
    return status;
}

static void note_cursor_write(struct output *output, int status) {
    if (status < 0 && log_limit_allows(&output->log_limit))
        log_warning("output %s: cannot save its cursor: %s. After a restart, records may be sent again",
                    output->config->name, strerror(-status));
}

/*
 * Moves the retention hold and the cursor up to the oldest unsettled record. A crash before this step sends records
 * again; moving them before the acknowledgement would lose records.
 */
static void record_progress(struct output *output) {
    const struct record_id *oldest = batch_queue_oldest(&output->sender.queue);
    uint64_t passed = oldest ? oldest->serial - 1 : output->backlog.position;
    output->held = batch_queue_count(&output->sender.queue, UINT64_MAX);
    output->oldest = oldest ? oldest->write_time : TIME_UNKNOWN;
    if (passed == output->hold.passed)
        return;
    output->hold.passed = passed;
    if (!output->has_cursor)
        return;
    note_cursor_write(output, cursor_move(&output->cursor, passed));
    output->sync_due = MIN(output->sync_due, clock_steady() + CURSOR_SYNC_DELAY);
}

static void sync_cursor(struct output *output) {
    ASSERT(thread_is(THREAD_OUTPUT));
    ASSERT(output->has_cursor);
    int status = cursor_sync(&output->cursor);
    note_cursor_write(output, status);
    output->sync_due = status < 0 ? clock_steady() + CURSOR_SYNC_DELAY : TIME_NEVER;
}

/* Returns whether there may be more to read right now. */
static bool read_some(struct output *output) {
    struct error error;
    if (!sender_has_room(&output->sender) || clock_steady() < output->read_due)
        return false;
    int status = backlog_feed(&output->backlog, &output->sender, &error);
    if (status >= 0 && output->read_due && !output->sender.failures)
        reporter_success(&output->sender.reporter);
    output->read_due = status < 0 ? clock_steady() + READ_RETRY_DELAY : 0;
    if (status < 0)
        reporter_failure(&output->sender.reporter, error.text);
    if (status > 0)
        output->trim_due = clock_steady() + TRIM_AFTER;
    return status > 0;
}

static void do_chores(struct output *output) {
    if (clock_steady() >= output->sync_due)
        sync_cursor(output);
    if (clock_steady() < output->trim_due)
        return;
    output->trim_due = TIME_NEVER;
    backlog_trim(&output->backlog);
    sender_trim(&output->sender);
    memory_trim();
}

/*
 * Reads, sends and waits once. Returns false when the thread is to end. A stopping output starts batches only in the
 * first half of its `stop_timeout`.
 */
static bool take_turn(struct output *output) {
    struct sender *sender = &output->sender;
    int64_t stop_began = output->stop_began, last_start = stop_began + output->config->stop_timeout / 2;
    bool can_wait = output->store->volume->is_durable; /* records on disk can wait for the next start */
    bool is_finishing = stop_began && (clock_steady() >= last_start || (can_wait && sender_is_failing(sender)));
    bool has_more = !is_finishing && read_some(output);
    record_progress(output);
    if (waker_is_cancelled(&output->waker) ||
        (is_finishing ? !sender_has_in_flight(sender) : stop_began && !has_more && !batch_queue_oldest(&sender->queue)))
        return false;
    do_chores(output);
    int64_t deadline = has_more ? 0 : MIN(output->sync_due, output->trim_due);
    if (output->read_due && sender_has_room(sender) && !is_finishing)
        deadline = MIN(deadline, output->read_due);
    if (stop_began && !is_finishing)
        deadline = MIN(deadline, last_start);
    bool is_urgent = (stop_began || output->store->is_held_full) && !has_more;
    sender_work(sender, is_finishing ? SENDER_FINISHING : is_urgent ? SENDER_FLUSHING : SENDER_STEADY, deadline);
    record_progress(output);
    return true;
}

static void *run_output(void *argument) {
    struct output *output = argument;
    while (take_turn(output))
        continue;
    sender_abandon(&output->sender);
    if (output->sync_due != TIME_NEVER)
        sync_cursor(output);
    output->has_ended = true;
    return NULL;
}

bool output_is_started(const struct output *output) {
    return output->state == OUTPUT_RUNNING;
}

void output_start(struct output *output) {
    ASSERT(thread_is(THREAD_MAIN));
    if (output->state != OUTPUT_IDLE)
        return;
    output->state = OUTPUT_RUNNING;
    output->thread = thread_start(THREAD_OUTPUT, run_output, output);
}

void output_begin_stop(struct output *output) {
    ASSERT(thread_is(THREAD_MAIN));
    output->stop_began = clock_steady();
    waker_cancel_at(&output->waker, output->stop_began + output->config->stop_timeout);
}

bool output_has_stopped(const struct output *output) {
    return output->state != OUTPUT_RUNNING || output->has_ended;
}

void output_await_stop(struct output *output, bool ends_store) {
    ASSERT(thread_is(THREAD_MAIN));
    if (output->state != OUTPUT_RUNNING)
        return;
    pthread_join(output->thread, NULL);
    output->state = OUTPUT_IDLE;
    if (ends_store && !output->store->volume->is_durable)
        backlog_drop(&output->backlog, &(struct summary){ .last_serial = store_synced(output->store).serial });
    uint64_t lost = batch_queue_count(&output->sender.queue, output->backlog.expired_serial);
    backlog_count_dropped(&output->backlog, lost);
    output->held -= lost;
}

void output_report_unsent(struct output *output, struct output *successor) {
    ASSERT(output->state != OUTPUT_RUNNING);
    uint64_t unsent = backlog_size(&output->backlog) + output->held;
    if (!unsent || (successor && successor->store == output->store))
        return;
    if (successor)
        counter_add(&successor->counters, COUNTER_DROPPED_UNSENT, unsent);
    log_warning("output %s %s with up to %llu records of the store %s unsent; `logyard replay` can send them while the "
                "store keeps them",
                output->config->name, successor ? "has moved to another store" : "was removed",
                (unsigned long long)unsent, output->store->name);
}

void output_free(struct output *output) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(output->state != OUTPUT_RUNNING);
    store_remove_hold(output->store, &output->hold);
    if (output->sends)
        sender_close(&output->sender);
    if (output->has_cursor)
        cursor_close(&output->cursor);
    backlog_destroy(&output->backlog);
    waker_close(&output->waker);
    free(output);
}

const struct output_config *output_settings(const struct output *output) {
    return output->config;
}

bool output_is_outdated(const struct output *output) {
    return output->state == OUTPUT_FAILED || output_config_digest_files(output->config) != output->files_digest;
}

void output_reopen(struct output *output) {
    output->sender.destination.should_reopen = true;
    waker_wake(&output->waker);
}

const char *output_place(const struct output *output) {
    return output->sends && output->state != OUTPUT_FAILED ? output->sender.destination.place : "";
}

struct counters *output_counters(struct output *output) {
    return &output->counters;
}

void output_append_lag(struct buffer *out, uint64_t records, int64_t oldest) {
    int64_t age = records && oldest > 0 ? clock_wall() - oldest : 0;
    buffer_format(out, ",\"lag_records\":%llu,\"lag_seconds\":%.3f", (unsigned long long)records,
                  (double)MAX(age, 0) / SECOND);
}

void output_describe(struct output *output, struct buffer *out) {
    struct trouble trouble = output->sends ? reporter_trouble(&output->sender.reporter) : (struct trouble){ 0 };
    uint64_t lag = backlog_size(&output->backlog);
    lag += output->held;
    buffer_format(out, "\"type\":\"%s\",\"store\":\"%s\",\"place\":", output->config->kind->name, output->store->name);
    json_append_string(out, span_of(output_place(output)));
    buffer_format(out, ",\"state\":\"%s\"",
                  trouble.is_current || output->state == OUTPUT_FAILED ? "waiting"
                  : lag                                                ? "sending"
                                                                       : "idle");
    output_append_lag(out, lag, output->oldest);
    if (!trouble.time) {
        buffer_append(out, SPAN(",\"last_error\":null,\"last_error_time\":null"));
        return;
    }
    buffer_append(out, SPAN(",\"last_error\":"));
    json_append_string(out, span_of(trouble.text));
    buffer_append(out, SPAN(",\"last_error_time\":\""));
    civil_append_instant(out, trouble.time, 3);
    buffer_push(out, '"');
}
