#include "storage/maintain/maintenance.h"

#include "core/base/log.h"
#include "core/base/thread.h"
#include "storage/maintain/age_clock.h"
#include "storage/maintain/sealed_chunks.h"

#define MAX_BACKLOG 8
#define RETRY_DELAY SECOND
#define MERGE_RETRY_DELAY MINUTE
#define CLAIM_POLL (200 * MILLISECOND)

struct kept_store {
    struct shelf shelf;
    int64_t last_seal;
    bool needs_load;
};

struct merger {
    struct kept_store *store; /* NULL unless a merge is under way */
    struct shelf_merge merge;
    pthread_t thread;
    atomic_bool is_done;
    int status;
    struct error error;
    int64_t not_before; /* on the steady clock */
};

struct keeper {
    struct keeper_settings settings;
    pthread_t thread;
    atomic_bool stopping;

    struct monitor monitor; /* guards these: */
    VECTOR(struct store *) new_stores;
    finished_chunk_list backlog;
    struct batch_list waiting;
    bool woken;
    int seal_status;

    VECTOR(struct kept_store *) stores;
    struct index *index;
    struct age_clock clock;
    struct merger merger;
    int64_t next_pass; /* on the steady clock */
    struct log_limit log_limit;
};

static void look_again_at(struct keeper *keeper, int64_t deadline) {
    keeper->next_pass = MIN(keeper->next_pass, deadline);
}

static int note(struct keeper *keeper, int status, const struct error *error) {
    if (status < 0 && log_limit_allows(&keeper->log_limit))
        log_warning("%s; it will be tried again", error->text);
    if (status < 0)
        look_again_at(keeper, clock_steady() + RETRY_DELAY);
    return status;
}

static void drop_index(struct keeper *keeper) {
    index_close(keeper->index);
    keeper->index = NULL;
    index_delete(keeper->settings.dir);
}

static void ensure_index(struct keeper *keeper, bool afresh) {
    struct error error;
    bool was_damaged = false, was_lost = keeper->index && !index_is_sound(keeper->index);
    if (afresh || was_lost)
        drop_index(keeper);
    if (keeper->index ||
        note(keeper, index_open_to_write(keeper->settings.dir, &keeper->index, &was_damaged, &error), &error) < 0)
        return;
    if (!index_check(keeper->index))
        look_again_at(keeper, 0);
    if (was_lost || was_damaged)
        log_warning(INDEX_NAME " was damaged or removed; it is being rebuilt from the chunks");
    VECTOR_EACH (store, &keeper->stores)
        (*store)->needs_load = true;
}

static int ensure_loaded(struct keeper *keeper, struct kept_store *store) {
    struct error error;
    int status = store->needs_load ? note(keeper, shelf_load(&store->shelf, keeper->index, &error), &error) : 0;
    store->needs_load = status < 0;
    return status;
}

static struct kept_store *kept_store_of(struct keeper *keeper, const struct store *store) {
    size_t i = 0;
    while (keeper->stores.items[i]->shelf.store != store)
        i++;
    return keeper->stores.items[i];
}

static void expire(struct keeper *keeper, struct kept_store *store) {
    struct error error;
    if (!keeper->settings.expires)
        return;
    note(keeper, shelf_expire(&store->shelf, keeper->index, age_clock_now(&keeper->clock), &error), &error);
    int64_t expiry = policy_next_expiry(&store->shelf.catalog.entries, &store_rules(store->shelf.store)->retention);
    look_again_at(keeper, store->shelf.awaits_claims
                              ? clock_steady() + CLAIM_POLL
                              : MAX(age_clock_deadline(&keeper->clock, expiry), clock_steady() + RETRY_DELAY / 10));
}

static int seal(struct keeper *keeper, const finished_chunk_list *chunks, size_t *sealed) {
    for (*sealed = 0; *sealed < chunks->count; ++*sealed) {
        struct kept_store *store = kept_store_of(keeper, chunks->items[*sealed].store);
        struct error error;
        int status = ensure_loaded(keeper, store);
        if (status < 0 ||
            (status = note(keeper, shelf_seal(&store->shelf, &chunks->items[*sealed], &error), &error)) < 0)
            return status;
        store->last_seal = age_clock_now(&keeper->clock);
    }
    return 0;
}

static void *run_merge(void *argument) {
    struct keeper *keeper = argument;
    struct merger *merger = &keeper->merger;
    thread_lower_priority();
    merger->status = chunk_rewrite(&merger->merge.job, &merger->error);
    merger->is_done = true;
    keeper_wake(keeper);
    return NULL;
}

static void finish_merge(struct keeper *keeper) {
    struct merger *merger = &keeper->merger;
    pthread_join(merger->thread, NULL);
    int status =
        shelf_finish_merge(&merger->store->shelf, keeper->index, &merger->merge, merger->status, &merger->error);
    if (note(keeper, status, &merger->error) < 0)
        merger->not_before = clock_steady() + MERGE_RETRY_DELAY;
    merger->store = NULL;
}

static void consider_merge(struct keeper *keeper, struct kept_store *store) {
    struct merger *merger = &keeper->merger;
    if (!keeper->settings.merges || keeper->stopping || merger->store || store->shelf.catalog.superseded.count)
        return;
    struct merge_plan plan =
        policy_plan_merge(&store->shelf.catalog.entries, &store_rules(store->shelf.store)->retention, store->last_seal);
    if (plan.due > age_clock_now(&keeper->clock) || merger->not_before > clock_steady()) {
        look_again_at(keeper, MAX(age_clock_deadline(&keeper->clock, plan.due), merger->not_before));
        return;
    }
    shelf_begin_merge(&store->shelf, plan, &merger->merge);
    merger->merge.job.cancelled = &keeper->stopping;
    merger->store = store;
    merger->is_done = false;
    merger->thread = thread_start("merge", run_merge, keeper);
}

static int tend(struct keeper *keeper, struct kept_store *store) {
    struct shelf *shelf = &store->shelf;
    struct error error;
    int status = ensure_loaded(keeper, store);
    if (status < 0)
        return status;
    expire(keeper, store);
    if (keeper->index)
        status = note(keeper, shelf_update_index(shelf, keeper->index, &error), &error);
    consider_merge(keeper, store);
    return keeper->index ? status : -EIO;
}

static bool asks_for_reindex(const struct batch_list *waiting) {
    for (const struct batch *batch = waiting->first; batch; batch = batch->next)
        if (batch->reindexes)
            return true;
    return false;
}

/* Called with the lock held, which it lets go of while it works. */
static void make_pass(struct keeper *keeper) {
    struct batch_list waiting = keeper->waiting;
    finished_chunk_list chunks = { 0 };
    keeper->waiting = (struct batch_list){ 0 };
    keeper->woken = false;
    VECTOR_EACH (chunk, &keeper->backlog)
        VECTOR_PUSH(&chunks, *chunk);
    VECTOR_EACH (store, &keeper->new_stores) {
        VECTOR_PUSH(&keeper->stores, memory_zeroed(sizeof(struct kept_store)));
        **VECTOR_LAST(&keeper->stores) =
            (struct kept_store){ .shelf.store = *store, .last_seal = keeper->clock.time, .needs_load = true };
    }
    keeper->new_stores.count = 0;
    monitor_unlock(&keeper->monitor);

    keeper->next_pass = TIME_NEVER;
    if (keeper->merger.store && (keeper->merger.is_done || keeper->stopping))
        finish_merge(keeper);
    ensure_index(keeper, asks_for_reindex(&waiting));
    size_t sealed;
    int seal_status = seal(keeper, &chunks, &sealed), index_status = 0;
    VECTOR_EACH (store, &keeper->stores) {
        int status = tend(keeper, *store);
        index_status = MIN(index_status, status);
    }
    if (keeper->index && !index_is_sound(keeper->index))
        look_again_at(keeper, clock_steady() + RETRY_DELAY / 10);
    for (struct batch *batch; (batch = batch_list_pop(&waiting));) {
        batch->status = batch->reindexes ? index_status : seal_status;
        keeper->settings.finish(keeper->settings.context, batch);
    }
    VECTOR_FREE(&chunks);

    monitor_lock(&keeper->monitor);
    if (sealed)
        VECTOR_REMOVE(&keeper->backlog, 0, sealed);
    keeper->seal_status = seal_status;
    monitor_notify(&keeper->monitor);
}

/* Waits, with the lock held, until there is work. After a second without any, gives back what the last work used. */
static void await_work(struct keeper *keeper) {
    for (int64_t rest_time = clock_steady() + SECOND; !keeper->woken && clock_steady() < keeper->next_pass;) {
        monitor_wait(&keeper->monitor, MIN(keeper->next_pass, rest_time));
        if (keeper->woken || clock_steady() < rest_time)
            continue;
        rest_time = TIME_NEVER;
        monitor_unlock(&keeper->monitor);
        if (keeper->index)
            index_settle(keeper->index);
        memory_trim();
        monitor_lock(&keeper->monitor);
    }
}

static void *run_keeper(void *argument) {
    struct keeper *keeper = argument;
    monitor_lock(&keeper->monitor);
    for (bool is_last = false; !is_last;) {
        await_work(keeper);
        is_last = keeper->stopping;
        make_pass(keeper);
    }
    monitor_unlock(&keeper->monitor);
    return NULL;
}

struct keeper *keeper_start(const struct keeper_settings *settings) {
    struct keeper *keeper = memory_zeroed(sizeof *keeper);
    keeper->settings = *settings;
    keeper->clock = age_clock_start(settings->last_known_time);
    keeper->next_pass = TIME_NEVER;
    monitor_init(&keeper->monitor);
    keeper->thread = thread_start("keeper", run_keeper, keeper);
    return keeper;
}

static void wake_and_unlock(struct keeper *keeper) {
    keeper->woken = true;
    monitor_notify(&keeper->monitor);
    monitor_unlock(&keeper->monitor);
}

void keeper_add_store(struct keeper *keeper, struct store *store) {
    monitor_lock(&keeper->monitor);
    VECTOR_PUSH(&keeper->new_stores, store);
    wake_and_unlock(keeper);
}

void keeper_submit(struct keeper *keeper, finished_chunk_list *chunks, struct batch_list *waiting) {
    monitor_lock(&keeper->monitor);
    while (keeper->backlog.count >= MAX_BACKLOG && keeper->seal_status == 0)
        monitor_wait(&keeper->monitor, TIME_NEVER);
    VECTOR_EACH (chunk, chunks)
        VECTOR_PUSH(&keeper->backlog, *chunk);
    chunks->count = 0;
    for (struct batch *batch; (batch = batch_list_pop(waiting));)
        batch_list_push(&keeper->waiting, batch);
    wake_and_unlock(keeper);
}

void keeper_wake(struct keeper *keeper) {
    monitor_lock(&keeper->monitor);
    wake_and_unlock(keeper);
}

bool keeper_is_failing(struct keeper *keeper) {
    monitor_lock(&keeper->monitor);
    bool is_failing = keeper->seal_status < 0;
    monitor_unlock(&keeper->monitor);
    return is_failing;
}

void keeper_stop(struct keeper *keeper) {
    monitor_lock(&keeper->monitor);
    keeper->stopping = true;
    wake_and_unlock(keeper);
    pthread_join(keeper->thread, NULL);
    index_close(keeper->index);
    VECTOR_EACH (store, &keeper->stores) {
        catalog_free(&(*store)->shelf.catalog);
        free(*store);
    }
    VECTOR_FREE(&keeper->stores);
    VECTOR_FREE(&keeper->new_stores);
    VECTOR_FREE(&keeper->backlog);
    monitor_destroy(&keeper->monitor);
    free(keeper);
}
