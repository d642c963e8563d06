#include "query/exec/search.h"

#include "core/base/thread.h"
#include "query/exec/scan_pool.h"

struct searched_store {
    char *name;
    struct volume *volume;
    struct planner *planner;
    struct scan_task *upcoming; /* planned, and not yet in the pool */
    bool is_exhausted;
};

/* A finished task whose records are being merged. */
struct cursor {
    struct scan_task *task;
    size_t passed;
};

struct search {
    struct search_settings settings;
    VECTOR(struct searched_store) stores;
    struct scan_pool *pool;
    VECTOR(struct cursor) cursors;
    struct serial_range serials;
    uint64_t emitted;
    struct block_row last_emitted;
};

struct search *search_new(const struct search_settings *settings) {
    struct search *search = memory_zeroed(sizeof *search);
    search->settings = *settings;
    search->serials = settings->query->serials;
    return search;
}

void search_free(struct search *search) {
    if (!search)
        return;
    if (search->pool)
        scan_pool_free(search->pool);
    VECTOR_EACH (store, &search->stores) {
        planner_free(store->planner);
        volume_close(store->volume);
        free(store->name);
    }
    VECTOR_FREE(&search->stores);
    VECTOR_FREE(&search->cursors);
    free(search);
}

void search_note_missing(struct search *search, const char *reason) {
    search_report_damage(search->settings.report, "%s", reason);
}

void search_add_store(struct search *search, const char *name, struct volume *volume) {
    VECTOR_EACH (store, &search->stores)
        if (!strcmp(store->name, name) && store->volume->is_durable == volume->is_durable) {
            volume_close(store->volume);
            planner_set_volume(store->planner, store->volume = volume);
            return;
        }
    struct searched_store store = { .name = memory_string(span_of(name)), .volume = volume };
    store.planner =
        planner_new(&(struct planner_settings){ store.name, volume, search->settings.index, search->settings.query,
                                                search->settings.report, search->settings.guide });
    VECTOR_PUSH(&search->stores, store);
}

bool search_is_done(const struct search *search) {
    return search->emitted >= search->settings.query->limit;
}

/* A rank is a serial, inverted in a reverse search, so that the smaller rank is always emitted first. */
static uint64_t rank_of(const struct search *search, uint64_t serial) {
    return search->settings.query->is_reverse ? ~serial : serial;
}

static uint64_t first_rank(const struct search *search, const struct scan_task *task) {
    return rank_of(search, search->settings.query->is_reverse ? task->step.serials.last : task->step.serials.first);
}

static int plan_ahead(struct search *search, struct searched_store *store, struct error *error) {
    if (store->upcoming || store->is_exhausted)
        return 0;
    struct scan_task *task = scan_pool_new_task(search->pool);
    int status = planner_next(store->planner, &task->step, error);
    task->store = (size_t)(store - search->stores.items);
    if (status > 0)
        store->upcoming = task;
    else
        scan_pool_recycle(search->pool, task);
    store->is_exhausted = status <= 0;
    return MIN(status, 0);
}

/* Feeds the pool with the steps of all stores, in the order of their first records. */
static int fill_pool(struct search *search, struct error *error) {
    while (scan_pool_has_room(search->pool)) {
        struct searched_store *soonest = NULL;
        VECTOR_EACH (store, &search->stores) {
            int status = plan_ahead(search, store, error);
            if (status < 0)
                return status;
            if (store->upcoming &&
                (!soonest || first_rank(search, store->upcoming) < first_rank(search, soonest->upcoming)))
                soonest = store;
        }
        if (!soonest)
            break;
        scan_pool_add(search->pool, soonest->upcoming);
        soonest->upcoming = NULL;
    }
    return 0;
}

static int take_task(struct search *search) {
    struct scan_task *task = scan_pool_take(search->pool);
    const struct scan_result *result = &task->result;
    const struct chunk_reader *chunk = &task->step.chunk->reader;
    const char *store = search->stores.items[task->store].name;
    search->settings.report->blocks_read += task->step.blocks.count;
    search->settings.report->blocks_rendered += result->blocks_rendered;
    search->settings.report->regex_gave_up += result->regex_gave_up;
    if (result->records_lost)
        search_report_damage(
            search->settings.report, "store %s: %s is damaged near byte %llu; up to %llu records are missing", store,
            chunk_name(&chunk->id, chunk->state).text, (unsigned long long)task->step.blocks.items[0].frame.offset,
            (unsigned long long)result->records_lost);
    int status = query_cancelled(search->settings.query);
    for (enum level level = LEVEL_UNKNOWN; level < LEVEL_COUNT && status == 0; level++)
        if (result->tally[level])
            status = search->settings.emit(search->settings.context,
                                           &(struct hit){ { .level = level }, store, .weight = result->tally[level] });
    if (result->records.rows.count)
        VECTOR_PUSH(&search->cursors, (struct cursor){ .task = task });
    else
        scan_pool_recycle(search->pool, task);
    return status;
}

static size_t row_of(const struct search *search, const struct cursor *cursor) {
    return search->settings.query->is_reverse ? cursor->task->result.records.rows.count - 1 - cursor->passed
                                              : cursor->passed;
}

static uint64_t next_rank(const struct search *search, const struct cursor *cursor) {
    return rank_of(search, cursor->task->result.records.rows.items[row_of(search, cursor)].serial);
}

/* Returns the cursor whose record is next. If two stores hold that record, the store that was added first wins. */
static struct cursor *soonest_cursor(const struct search *search) {
    struct cursor *soonest = NULL;
    VECTOR_EACH (cursor, &search->cursors)
        if (!soonest || next_rank(search, cursor) < next_rank(search, soonest) ||
            (next_rank(search, cursor) == next_rank(search, soonest) && cursor->task->store < soonest->task->store))
            soonest = cursor;
    return soonest;
}

static int emit_next(struct search *search, struct cursor *cursor) {
    const struct block *records = &cursor->task->result.records;
    size_t row = row_of(search, cursor);
    const struct block_row *info = &records->rows.items[row];
    int status = 0;
    /* Skip a duplicate. The write time is compared too, as a store copied from another host has its own serials. */
    if (info->serial != search->last_emitted.serial || info->write_time != search->last_emitted.write_time) {
        struct hit hit = { block_record(records, row), search->stores.items[cursor->task->store].name,
                           block_origin(records, row), .weight = 1 };
        search->last_emitted = *info;
        search->emitted++;
        status = search->settings.emit(search->settings.context, &hit);
    }
    if (++cursor->passed == records->rows.count) {
        scan_pool_recycle(search->pool, cursor->task);
        *cursor = search->cursors.items[--search->cursors.count];
    }
    return status;
}

static int merge(struct search *search, struct error *error) {
    int status = 0;
    while (status == 0 && !search_is_done(search)) {
        struct cursor *cursor = soonest_cursor(search);
        /* With one store, the next step cannot come before the records at hand, so planning it can wait. */
        bool may_wait = cursor && search->stores.count == 1 && search->settings.query->limit != UINT64_MAX;
        if (!may_wait && (status = fill_pool(search, error)) < 0)
            break;
        const struct scan_task *next = scan_pool_peek(search->pool);
        if (next && (!cursor || first_rank(search, next) <= next_rank(search, cursor)))
            status = take_task(search);
        else if (cursor)
            status = emit_next(search, cursor);
        else
            break;
    }
    return status;
}

static void end_run(struct search *search) {
    scan_pool_clear(search->pool);
    while (search->cursors.count)
        scan_pool_recycle(search->pool, search->cursors.items[--search->cursors.count].task);
    VECTOR_EACH (store, &search->stores) {
        if (store->upcoming)
            scan_pool_recycle(search->pool, store->upcoming);
        store->upcoming = NULL;
        store->is_exhausted = false;
    }
}

int search_run(struct search *search, uint64_t visible_serial, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN) || thread_is(THREAD_QUERY));
    ASSERT(!search->cursors.count);
    struct serial_range serials = { search->serials.first, MIN(search->serials.last, visible_serial) };
    uint64_t last_serial = 0;
    size_t filled_stores = 0;
    VECTOR_EACH (store, &search->stores) {
        int status = planner_begin(store->planner, serials, visible_serial == ALL_SERIALS_VISIBLE, error);
        if (status < 0)
            return status;
        last_serial = MAX(last_serial, planner_last_serial(store->planner));
        filled_stores += planner_last_serial(store->planner) > 0;
    }
    if (!search->pool) {
        /* A tally cannot tell which records two stores share, nor stop at a limit. */
        struct scan_needs needs = search->settings.needs;
        needs.only_tally &= filled_stores <= 1 && search->settings.query->limit == UINT64_MAX;
        search->pool = scan_pool_new(search->settings.query, needs);
    }
    int status = merge(search, error);
    end_run(search);
    search->serials.first = MAX(search->serials.first, MIN(visible_serial, last_serial) + 1);
    return status;
}
