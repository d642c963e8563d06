#include "storage/write/writer.h"

#include "core/base/log.h"
#include "core/base/thread.h"

/* However long `sync_interval` is, a record is written, and so searchable, this soon. */
#define VISIBLE_WITHIN (200 * MILLISECOND)
/* When several senders have been waiting at a time, the first of them waits this long at most for the others. */
#define GATHER_TIME (2 * MILLISECOND)
#define CHECKPOINT_INTERVAL MINUTE
#define RETRY_DELAY (250 * MILLISECOND)
#define HOLD_POLL (50 * MILLISECOND)
#define REST_AFTER (2 * SECOND)
#define STUCK_AFTER (30 * SECOND)
#define BUSY_SIZE (64 * KIB)
/* While a commit is due anyway, a queue smaller than this does not wake the writer early. */
#define WAKE_SIZE (256 * KIB)

struct writer {
    struct writer_settings settings;
    pthread_t thread;
    atomic_int stall;
    _Atomic int64_t commit_began; /* on the steady clock; 0 between commits */
    atomic_bool is_held;          /* a retention hold keeps a store full, so no records are taken */

    struct monitor monitor; /* guards the rest of this group */
    struct batch_list queue;
    size_t queued_size, queued_senders;
    bool is_urgent, is_dozing, stopping;

    /* Only the writer thread uses these. */
    struct batch_list awaiting_sync, awaiting_seal;
    int64_t due[COMMIT_CHECKPOINT + 1]; /* by depth, on the steady clock */
    size_t senders, expected_senders;   /* how many await a sync, and how many lately did at once */
    int64_t rest_time;
    struct log_limit log_limit, hold_log_limit;
    bool reported_stall;
};

static void discharge(struct writer *writer, struct batch *batch) {
    if (budget_discharge(writer->settings.budget, batch))
        writer->settings.made_room(writer->settings.context);
}

static void finish_all(struct writer *writer, struct batch_list *list, int status) {
    for (struct batch *batch; (batch = batch_list_pop(list));) {
        batch->status = status;
        writer->settings.finish(writer->settings.context, batch);
    }
}

static void schedule(struct writer *writer, enum commit_depth depth, int64_t time) {
    writer->due[depth] = MIN(writer->due[depth], time);
}

static void append(struct writer *writer, struct batch *batch) {
    struct committer *committer = writer->settings.committer;
    int64_t now = clock_steady();
    committer_append(committer, batch);
    if (batch->records.count) {
        schedule(writer, COMMIT_WRITE, now + VISIBLE_WITHIN);
        schedule(writer, COMMIT_SYNC, now + writer->settings.sync_interval);
    }
    if (batch->positions.count)
        schedule(writer, COMMIT_CHECKPOINT, now + CHECKPOINT_INTERVAL);
    if (batch->charged >= BUSY_SIZE)
        writer->rest_time = now + REST_AFTER;
    if (batch->seals)
        committer_rotate_all(committer);
    discharge(writer, batch);
    if (!batch->on_synced) {
        batch_free(batch);
        return;
    }
    arena_free(&batch->arena);
    VECTOR_FREE(&batch->records);
    schedule(writer, COMMIT_SYNC, now + GATHER_TIME);
    writer->senders++;
    batch_list_push(batch->seals ? &writer->awaiting_seal : &writer->awaiting_sync, batch);
}

/* Fails the queued batches whose senders wait for an answer. Those senders will send again later. */
static void turn_away_queued(struct writer *writer, int status, bool keeps_seals) {
    struct batch_list kept = { 0 }, turned = { 0 };
    monitor_lock(&writer->monitor);
    for (struct batch *batch; (batch = batch_list_pop(&writer->queue));) {
        bool is_turned = batch->on_synced && !(batch->seals && keeps_seals);
        if (is_turned) {
            writer->queued_size -= batch->charged;
            writer->queued_senders--;
            discharge(writer, batch);
        }
        batch_list_push(is_turned ? &turned : &kept, batch);
    }
    writer->queue = kept;
    monitor_unlock(&writer->monitor);
    finish_all(writer, &turned, status);
}

static void turn_away_waiting(struct writer *writer, int status) {
    writer->senders = 0;
    finish_all(writer, &writer->awaiting_sync, status);
    finish_all(writer, &writer->awaiting_seal, status);
    turn_away_queued(writer, status, false);
}

static void look_for_hold(struct writer *writer) {
    const struct store *full = NULL;
    VECTOR_EACH (appender, &writer->settings.committer->appenders)
        if (appender->store->is_held_full && writer->settings.awaits_holds)
            full = appender->store;
    writer->is_held = full != NULL;
    if (full && log_limit_allows(&writer->hold_log_limit))
        log_warning(
            "store %s is full of records that an output with `when_full: block` has not sent. Files and streams "
            "are paused and senders told to retry until it has; `logyard status` says why it waits",
            full->name);
    if (full)
        turn_away_queued(writer, -EXFULL, true);
}

static void note_outcome(struct writer *writer, int status) {
    const char *path = writer->settings.committer->dir->path;
    if (status < 0 && log_limit_allows(&writer->log_limit)) {
        log_warning(
            "cannot write to %s: %s. Files and streams are paused and senders told to retry until it works again", path,
            batch_describe_failure(status));
        writer->reported_stall = true;
    } else if (status == 0 && writer->reported_stall) {
        log_info("writing to %s works again", path);
        writer->reported_stall = false;
    }
    writer->stall = status;
}

static void hand_to_maintenance(struct writer *writer) {
    struct committer *committer = writer->settings.committer;
    if (committer->finished.count || writer->awaiting_seal.first)
        writer->settings.seal(writer->settings.context, &committer->finished, &writer->awaiting_seal);
    VECTOR_EACH (appender, &committer->appenders)
        if (store_is_over_size(appender->store))
            writer->settings.ask_for_retention(writer->settings.context);
}

static void commit(struct writer *writer, enum commit_depth depth) {
    ASSERT(thread_is(THREAD_WRITER));
    writer->commit_began = clock_steady();
    int status = committer_commit(writer->settings.committer, depth);
    writer->reported_stall |=
        writer_is_stuck(writer); /* The loop has warned of the hung disk, so its end is logged too. */
    writer->commit_began = 0;
    note_outcome(writer, status);
    if (status < 0) {
        turn_away_waiting(writer, status);
        return;
    }
    for (enum commit_depth reached = COMMIT_WRITE; reached <= depth; reached++)
        writer->due[reached] = TIME_NEVER;
    if (depth >= COMMIT_SYNC) {
        monitor_lock(&writer->monitor);
        writer->expected_senders = writer->senders + writer->queued_senders;
        monitor_unlock(&writer->monitor);
        writer->senders = 0;
        /* An acknowledgement promises that the records are on disk. */
        ASSERT(writer->settings.committer->synced_group == writer->settings.committer->state.group);
        finish_all(writer, &writer->awaiting_sync, 0);
    }
    hand_to_maintenance(writer);
}

static void commit_if_due(struct writer *writer, bool queue_is_empty) {
    struct committer *committer = writer->settings.committer;
    int64_t now = clock_steady();
    committer_rotate_aged(committer);
    bool has_waiters = writer->awaiting_seal.first ||
                       (writer->awaiting_sync.first && queue_is_empty && writer->senders >= writer->expected_senders);
    if (writer->due[COMMIT_CHECKPOINT] <= now)
        commit(writer, COMMIT_CHECKPOINT);
    else if (writer->stall || has_waiters || writer->due[COMMIT_SYNC] <= now || committer_is_pressed(committer))
        commit(writer, COMMIT_SYNC);
    else if (writer->due[COMMIT_WRITE] <= now)
        commit(writer, writer->awaiting_sync.first ? COMMIT_SYNC : COMMIT_WRITE);
    if (writer->rest_time <= now) {
        writer->rest_time = TIME_NEVER;
        committer_rest(committer);
        memory_trim();
    }
}

static int64_t next_deadline(const struct writer *writer) {
    int64_t deadline = MIN(committer_next_rotation(writer->settings.committer), writer->rest_time);
    for (size_t depth = 0; depth < COUNT_OF(writer->due); depth++)
        deadline = MIN(deadline, writer->due[depth]);
    return deadline;
}

/* Returns false once the writer is to stop. */
static bool await_work(struct writer *writer) {
    int64_t deadline = writer->stall ? clock_steady() + RETRY_DELAY : next_deadline(writer);
    bool is_paused = writer_stall(writer) < 0;
    if (writer->is_held)
        deadline = MIN(deadline, clock_steady() + HOLD_POLL);
    monitor_lock(&writer->monitor);
    writer->is_dozing = is_paused || writer->due[COMMIT_WRITE] != TIME_NEVER;
    while (!writer->stopping && clock_steady() < deadline &&
           (is_paused || !(writer->is_dozing ? writer->is_urgent : writer->queue.first != NULL)))
        monitor_wait(&writer->monitor, deadline);
    bool goes_on = !writer->stopping;
    monitor_unlock(&writer->monitor);
    return goes_on;
}

static struct batch *take_batch(struct writer *writer, bool *was_last) {
    monitor_lock(&writer->monitor);
    bool may_take = writer->queue.first && !(writer->is_held && writer->queue.first->records.count);
    struct batch *batch = may_take ? batch_list_pop(&writer->queue) : NULL;
    ASSERT(!batch || writer->queued_size >= batch->charged);
    writer->queued_size -= batch ? batch->charged : 0;
    writer->queued_senders -= batch && batch->on_synced;
    *was_last = !writer->queue.first || !may_take;
    writer->is_urgent &= writer->queue.first != NULL;
    monitor_unlock(&writer->monitor);
    return batch;
}

static void work(struct writer *writer) {
    if (writer->stall)
        commit_if_due(writer, true);
    for (bool was_last = false; !was_last && !writer->stall;) {
        look_for_hold(writer);
        struct batch *batch = take_batch(writer, &was_last);
        if (batch)
            append(writer, batch);
        /* A commit that is due should hold all the small batches that are queued, so it follows the last of them. */
        if (was_last ||
            MIN(writer->due[COMMIT_WRITE], writer->due[COMMIT_SYNC]) <= clock_steady() - VISIBLE_WITHIN / 10 ||
            committer_is_pressed(writer->settings.committer))
            commit_if_due(writer, was_last);
    }
}

static void *run_writer(void *argument) {
    struct writer *writer = argument;
    do
        work(writer);
    while (await_work(writer));
    writer->settings.awaits_holds = false; /* What has been received is stored, even past a limit. */
    work(writer);
    committer_rotate_all(writer->settings.committer);
    commit(writer, COMMIT_CHECKPOINT);
    return NULL;
}

struct writer *writer_start(const struct writer_settings *settings) {
    struct writer *writer = memory_zeroed(sizeof *writer);
    writer->settings = *settings;
    writer->rest_time = TIME_NEVER;
    for (size_t depth = 0; depth < COUNT_OF(writer->due); depth++)
        writer->due[depth] = TIME_NEVER;
    monitor_init(&writer->monitor);
    writer->thread = thread_start(THREAD_WRITER, run_writer, writer);
    return writer;
}

void writer_submit(struct writer *writer, struct batch *batch) {
    ASSERT(thread_is(THREAD_MAIN));
    budget_charge(writer->settings.budget, batch);
    monitor_lock(&writer->monitor);
    bool was_empty = !writer->queue.first, was_urgent = writer->is_urgent;
    writer->queued_size += batch->charged;
    writer->queued_senders += batch->on_synced != NULL;
    writer->is_urgent |= batch->on_synced || batch->needs_checkpoint ||
                         writer->queued_size >= MIN(WAKE_SIZE, writer->settings.budget->pause_mark);
    bool wakes = writer->is_dozing ? writer->is_urgent && !was_urgent : was_empty;
    batch_list_push(&writer->queue, batch);
    monitor_unlock(&writer->monitor);
    if (wakes)
        monitor_notify(&writer->monitor);
}

int writer_stall(const struct writer *writer) {
    int stall = writer->stall;
    return stall ? stall : writer->is_held ? -EXFULL : 0;
}

bool writer_is_stuck(const struct writer *writer) {
    int64_t began = writer->commit_began;
    return began && clock_steady() - began > STUCK_AFTER;
}

int writer_stop(struct writer *writer) {
    monitor_lock(&writer->monitor);
    writer->stopping = true;
    monitor_notify(&writer->monitor);
    monitor_unlock(&writer->monitor);
    pthread_join(writer->thread, NULL);
    int status = writer->stall ? writer->stall : writer->queue.first ? -EIO : 0;
    for (struct batch *batch; (batch = batch_list_pop(&writer->queue));)
        batch_free(batch);
    monitor_destroy(&writer->monitor);
    free(writer);
    return status;
}
