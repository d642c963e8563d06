#include "storage/maintain/maintenance.h"

#include "core/base/log.h"
#include "core/base/thread.h"
#include "storage/maintain/age_clock.h"
#include "storage/maintain/sealed_chunks.h"

#define MAX_BACKLOG 8
#define RETRY_DELAY SECOND
#define MERGE_RETRY_DELAY MINUTE
#define HOLD_POLL (200 * MILLISECOND)

struct maintained_store {
    struct sealed_chunks sealed;
    int64_t last_seal;
    bool needs_load;
};

struct merger {
    struct maintained_store *store; /* NULL unless a merge is under way */
    struct sealed_chunks_merge merge;
    pthread_t thread;
    atomic_bool is_done;
    int status;
    struct error error;
    int64_t not_before; /* on the steady clock */
};

struct maintenance {
    struct maintenance_settings settings;
    pthread_t thread;
    atomic_bool stopping;

    struct monitor monitor; /* guards the rest of this group */
    VECTOR(struct store *) new_stores;
    finished_chunk_list backlog;
    struct batch_list waiting;
    bool woken;
    int seal_status;

    /* Only the maintenance thread uses these. */
    VECTOR(struct maintained_store *) stores;
    struct index *index;
    struct age_clock clock;
    struct merger merger;
    int64_t next_pass; /* on the steady clock */
    struct log_limit log_limit;
};

static void look_again_at(struct maintenance *maintenance, int64_t deadline) {
    maintenance->next_pass = MIN(maintenance->next_pass, deadline);
}

/* Logs a failure, and has the thread try again soon. Returns `status`. */
static int retry_on_failure(struct maintenance *maintenance, int status, const struct error *error) {
    if (status < 0 && log_limit_allows(&maintenance->log_limit))
        log_warning("%s; it will be tried again", error->text);
    if (status < 0)
        look_again_at(maintenance, clock_steady() + RETRY_DELAY);
    return status;
}

static void drop_index(struct maintenance *maintenance) {
    index_close(maintenance->index);
    maintenance->index = NULL;
    index_delete(maintenance->settings.dir);
}

static void ensure_index(struct maintenance *maintenance, bool afresh) {
    struct error error;
    bool was_damaged = false, was_lost = maintenance->index && !index_is_sound(maintenance->index);
    if (afresh || was_lost)
        drop_index(maintenance);
    if (maintenance->index ||
        retry_on_failure(maintenance,
                         index_open_to_write(maintenance->settings.dir, &maintenance->index, &was_damaged, &error),
                         &error) < 0)
        return;
    if (!index_check(maintenance->index))
        look_again_at(maintenance, 0);
    if (was_lost || was_damaged)
        log_warning(INDEX_NAME " was damaged or removed; it is being rebuilt from the chunks");
    VECTOR_EACH (store, &maintenance->stores)
        (*store)->needs_load = true;
}

static int ensure_loaded(struct maintenance *maintenance, struct maintained_store *store) {
    struct error error;
    int status =
        store->needs_load
            ? retry_on_failure(maintenance, sealed_chunks_load(&store->sealed, maintenance->index, &error), &error)
            : 0;
    store->needs_load = status < 0;
    return status;
}

static struct maintained_store *maintained_store_of(struct maintenance *maintenance, const struct store *store) {
    size_t i = 0;
    while (i < maintenance->stores.count && maintenance->stores.items[i]->sealed.store != store)
        i++;
    ASSERT(i < maintenance->stores.count);
    return maintenance->stores.items[i];
}

static void expire(struct maintenance *maintenance, struct maintained_store *store) {
    struct error error;
    if (!maintenance->settings.expires)
        return;
    retry_on_failure(
        maintenance,
        sealed_chunks_expire(&store->sealed, maintenance->index, age_clock_now(&maintenance->clock), &error), &error);
    int64_t expiry = policy_next_expiry(&store->sealed.catalog.entries, &store_rules(store->sealed.store)->retention);
    look_again_at(maintenance, store->sealed.awaits_holds ? clock_steady() + HOLD_POLL
                                                          : MAX(age_clock_deadline(&maintenance->clock, expiry),
                                                                clock_steady() + RETRY_DELAY / 10));
}

static int seal(struct maintenance *maintenance, const finished_chunk_list *chunks, size_t *sealed) {
    for (*sealed = 0; *sealed < chunks->count; ++*sealed) {
        struct maintained_store *store = maintained_store_of(maintenance, chunks->items[*sealed].store);
        struct error error;
        int status = ensure_loaded(maintenance, store);
        if (status < 0 ||
            (status = retry_on_failure(maintenance, sealed_chunks_seal(&store->sealed, &chunks->items[*sealed], &error),
                                       &error)) < 0)
            return status;
        store->last_seal = age_clock_now(&maintenance->clock);
    }
    return 0;
}

static void *run_merge(void *argument) {
    struct maintenance *maintenance = argument;
    struct merger *merger = &maintenance->merger;
    thread_lower_priority();
    merger->status = chunk_rewrite(&merger->merge.job, &merger->error);
    merger->is_done = true;
    maintenance_wake(maintenance);
    return NULL;
}

static void finish_merge(struct maintenance *maintenance) {
    struct merger *merger = &maintenance->merger;
    ASSERT(merger->store);
    pthread_join(merger->thread, NULL);
    int status = sealed_chunks_finish_merge(&merger->store->sealed, maintenance->index, &merger->merge, merger->status,
                                            &merger->error);
    if (retry_on_failure(maintenance, status, &merger->error) < 0)
        merger->not_before = clock_steady() + MERGE_RETRY_DELAY;
    merger->store = NULL;
}

static void consider_merge(struct maintenance *maintenance, struct maintained_store *store) {
    struct merger *merger = &maintenance->merger;
    if (!maintenance->settings.merges || maintenance->stopping || merger->store ||
        store->sealed.catalog.superseded.count)
        return;
    struct merge_plan plan = policy_plan_merge(&store->sealed.catalog.entries,
                                               &store_rules(store->sealed.store)->retention, store->last_seal);
    if (plan.due > age_clock_now(&maintenance->clock) || merger->not_before > clock_steady()) {
        look_again_at(maintenance, MAX(age_clock_deadline(&maintenance->clock, plan.due), merger->not_before));
        return;
    }
    sealed_chunks_begin_merge(&store->sealed, plan, &merger->merge);
    merger->merge.job.cancelled = &maintenance->stopping;
    merger->store = store;
    merger->is_done = false;
    merger->thread = thread_start(THREAD_MERGE, run_merge, maintenance);
}

static int maintain_store(struct maintenance *maintenance, struct maintained_store *store) {
    struct sealed_chunks *sealed = &store->sealed;
    struct error error;
    int status = ensure_loaded(maintenance, store);
    if (status < 0)
        return status;
    expire(maintenance, store);
    if (maintenance->index)
        status = retry_on_failure(maintenance, sealed_chunks_update_index(sealed, maintenance->index, &error), &error);
    consider_merge(maintenance, store);
    return maintenance->index ? status : -EIO;
}

static bool asks_for_reindex(const struct batch_list *waiting) {
    for (const struct batch *batch = waiting->first; batch; batch = batch->next)
        if (batch->reindexes)
            return true;
    return false;
}

/* Does all that is due. The caller holds the lock, which this function releases while it works. */
static void make_pass(struct maintenance *maintenance) {
    ASSERT(thread_is(THREAD_MAINTENANCE));
    struct batch_list waiting = maintenance->waiting;
    finished_chunk_list chunks = { 0 };
    maintenance->waiting = (struct batch_list){ 0 };
    maintenance->woken = false;
    VECTOR_EACH (chunk, &maintenance->backlog)
        VECTOR_PUSH(&chunks, *chunk);
    VECTOR_EACH (store, &maintenance->new_stores) {
        VECTOR_PUSH(&maintenance->stores, memory_zeroed(sizeof(struct maintained_store)));
        **VECTOR_LAST(&maintenance->stores) = (struct maintained_store){ .sealed.store = *store,
                                                                         .last_seal = maintenance->clock.time,
                                                                         .needs_load = true };
    }
    maintenance->new_stores.count = 0;
    monitor_unlock(&maintenance->monitor);

    maintenance->next_pass = TIME_NEVER;
    if (maintenance->merger.store && (maintenance->merger.is_done || maintenance->stopping))
        finish_merge(maintenance);
    ensure_index(maintenance, asks_for_reindex(&waiting));
    size_t sealed;
    int seal_status = seal(maintenance, &chunks, &sealed), index_status = 0;
    VECTOR_EACH (store, &maintenance->stores) {
        int status = maintain_store(maintenance, *store);
        index_status = MIN(index_status, status);
    }
    if (maintenance->index && !index_is_sound(maintenance->index))
        look_again_at(maintenance, clock_steady() + RETRY_DELAY / 10);
    for (struct batch *batch; (batch = batch_list_pop(&waiting));) {
        batch->status = batch->reindexes ? index_status : seal_status;
        maintenance->settings.finish(maintenance->settings.context, batch);
    }
    VECTOR_FREE(&chunks);

    monitor_lock(&maintenance->monitor);
    if (sealed)
        VECTOR_REMOVE(&maintenance->backlog, 0, sealed);
    maintenance->seal_status = seal_status;
    monitor_notify(&maintenance->monitor);
}

/* Waits, with the lock held, until there is work. After an idle second it frees the memory that the last work used. */
static void await_work(struct maintenance *maintenance) {
    for (int64_t rest_time = clock_steady() + SECOND; !maintenance->woken && clock_steady() < maintenance->next_pass;) {
        monitor_wait(&maintenance->monitor, MIN(maintenance->next_pass, rest_time));
        if (maintenance->woken || clock_steady() < rest_time)
            continue;
        rest_time = TIME_NEVER;
        monitor_unlock(&maintenance->monitor);
        if (maintenance->index)
            index_settle(maintenance->index);
        memory_trim();
        monitor_lock(&maintenance->monitor);
    }
}

static void *run_maintenance(void *argument) {
    struct maintenance *maintenance = argument;
    monitor_lock(&maintenance->monitor);
    for (bool is_last = false; !is_last;) {
        await_work(maintenance);
        is_last = maintenance->stopping;
        make_pass(maintenance);
    }
    monitor_unlock(&maintenance->monitor);
    return NULL;
}

struct maintenance *maintenance_start(const struct maintenance_settings *settings) {
    struct maintenance *maintenance = memory_zeroed(sizeof *maintenance);
    maintenance->settings = *settings;
    maintenance->clock = age_clock_start(settings->last_known_time);
    maintenance->next_pass = TIME_NEVER;
    monitor_init(&maintenance->monitor);
    maintenance->thread = thread_start(THREAD_MAINTENANCE, run_maintenance, maintenance);
    return maintenance;
}

static void wake_and_unlock(struct maintenance *maintenance) {
    maintenance->woken = true;
    monitor_notify(&maintenance->monitor);
    monitor_unlock(&maintenance->monitor);
}

void maintenance_add_store(struct maintenance *maintenance, struct store *store) {
    monitor_lock(&maintenance->monitor);
    VECTOR_PUSH(&maintenance->new_stores, store);
    wake_and_unlock(maintenance);
}

void maintenance_submit(struct maintenance *maintenance, finished_chunk_list *chunks, struct batch_list *waiting) {
    monitor_lock(&maintenance->monitor);
    ASSERT(thread_is(THREAD_WRITER));
    while (maintenance->backlog.count >= MAX_BACKLOG && maintenance->seal_status == 0)
        monitor_wait(&maintenance->monitor, TIME_NEVER);
    VECTOR_EACH (chunk, chunks)
        VECTOR_PUSH(&maintenance->backlog, *chunk);
    chunks->count = 0;
    for (struct batch *batch; (batch = batch_list_pop(waiting));)
        batch_list_push(&maintenance->waiting, batch);
    wake_and_unlock(maintenance);
}

void maintenance_wake(struct maintenance *maintenance) {
    monitor_lock(&maintenance->monitor);
    wake_and_unlock(maintenance);
}

bool maintenance_is_failing(struct maintenance *maintenance) {
    monitor_lock(&maintenance->monitor);
    bool is_failing = maintenance->seal_status < 0;
    monitor_unlock(&maintenance->monitor);
    return is_failing;
}

void maintenance_stop(struct maintenance *maintenance) {
    monitor_lock(&maintenance->monitor);
    maintenance->stopping = true;
    wake_and_unlock(maintenance);
    pthread_join(maintenance->thread, NULL);
    index_close(maintenance->index);
    VECTOR_EACH (store, &maintenance->stores) {
        catalog_free(&(*store)->sealed.catalog);
        free(*store);
    }
    VECTOR_FREE(&maintenance->stores);
    VECTOR_FREE(&maintenance->new_stores);
    VECTOR_FREE(&maintenance->backlog);
    monitor_destroy(&maintenance->monitor);
    free(maintenance);
}
