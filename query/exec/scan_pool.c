#include "query/exec/scan_pool.h"

#include <sched.h>

#include "core/base/thread.h"
#include "core/text/time/typed.h"

#define MAX_THREADS 16
#define TASKS_PER_THREAD 3

struct scan_pool {
    const struct query *query;
    struct scan_needs needs;
    struct scanner own_scanner;
    struct scan_task *spare;
    size_t added, taken, cores;
    VECTOR(pthread_t) helpers;

    struct monitor monitor; /* guards the members below, and each queued task's `next` and `is_done` */
    struct scan_task *first, *last, *unstarted;
    bool is_stopping;
};

/* Scans the oldest unstarted task, or returns false if there is none. The caller holds the lock. */
static bool work_once(struct scan_pool *pool, struct scanner *scanner) {
    struct scan_task *task = pool->unstarted;
    if (!task)
        return false;
    pool->unstarted = task->next;
    monitor_unlock(&pool->monitor);
    scanner_run(scanner, pool->query, pool->needs, &task->step, &task->result);
    monitor_lock(&pool->monitor);
    task->is_done = true;
    monitor_notify(&pool->monitor);
    return true;
}

static void *run_helper(void *argument) {
    struct scan_pool *pool = argument;
    struct scanner scanner = { 0 };
    time_set_reader_zone(pool->query->pipeline.zone); /* A filter reads the dates in fields as it read its own. */
    monitor_lock(&pool->monitor);
    while (!pool->is_stopping)
        if (!work_once(pool, &scanner))
            monitor_wait(&pool->monitor, TIME_NEVER);
    monitor_unlock(&pool->monitor);
    scanner_free(&scanner);
    return NULL;
}

struct scan_pool *scan_pool_new(const struct query *query, struct scan_needs needs) {
    struct scan_pool *pool = memory_zeroed(sizeof *pool);
    cpu_set_t cores;
    pool->query = query;
    pool->needs = needs;
    pool->cores = sched_getaffinity(0, sizeof cores, &cores) == 0 ? MIN((size_t)CPU_COUNT(&cores), MAX_THREADS) : 1;
    monitor_init(&pool->monitor);
    return pool;
}

void scan_pool_free(struct scan_pool *pool) {
    scan_pool_clear(pool);
    monitor_lock(&pool->monitor);
    pool->is_stopping = true;
    monitor_notify(&pool->monitor);
    monitor_unlock(&pool->monitor);
    VECTOR_EACH (helper, &pool->helpers)
        pthread_join(*helper, NULL);
    for (struct scan_task *task; (task = pool->spare); free(task)) {
        pool->spare = task->next;
        VECTOR_FREE(&task->step.blocks);
        block_free(&task->result.records);
    }
    VECTOR_FREE(&pool->helpers);
    scanner_free(&pool->own_scanner);
    monitor_destroy(&pool->monitor);
    free(pool);
}

struct scan_task *scan_pool_new_task(struct scan_pool *pool) {
    struct scan_task *task = pool->spare ? pool->spare : memory_zeroed(sizeof *task);
    pool->spare = task->next;
    task->next = NULL;
    task->is_done = false;
    return task;
}

void scan_pool_recycle(struct scan_pool *pool, struct scan_task *task) {
    shared_chunk_release(task->step.chunk);
    task->step.chunk = NULL;
    task->next = pool->spare;
    pool->spare = task;
}

bool scan_pool_has_room(const struct scan_pool *pool) {
    size_t most = pool->cores * TASKS_PER_THREAD;
    return pool->added - pool->taken < (pool->query->limit == UINT64_MAX ? most : MIN(pool->taken / 2 + 1, most));
}

void scan_pool_add(struct scan_pool *pool, struct scan_task *task) {
    ASSERT(task->step.chunk && task->step.blocks.count);
    ASSERT(!task->is_done && !task->next);
    monitor_lock(&pool->monitor);
    *(pool->first ? &pool->last->next : &pool->first) = task;
    pool->last = task;
    pool->unstarted = pool->unstarted ? pool->unstarted : task;
    monitor_notify(&pool->monitor);
    monitor_unlock(&pool->monitor);
    if (++pool->added - pool->taken > pool->helpers.count + 1 && pool->helpers.count + 1 < pool->cores)
        VECTOR_PUSH(&pool->helpers, thread_start(THREAD_SCAN, run_helper, pool));
}

const struct scan_task *scan_pool_peek(const struct scan_pool *pool) {
    return pool->first;
}

struct scan_task *scan_pool_take(struct scan_pool *pool) {
    monitor_lock(&pool->monitor);
    struct scan_task *task = pool->first;
    ASSERT(task);
    while (!task->is_done)
        if (!work_once(pool, &pool->own_scanner))
            monitor_wait(&pool->monitor, TIME_NEVER);
    pool->first = task->next;
    monitor_unlock(&pool->monitor);
    pool->taken++;
    return task;
}

void scan_pool_clear(struct scan_pool *pool) {
    monitor_lock(&pool->monitor);
    for (; pool->unstarted; pool->unstarted = pool->unstarted->next)
        pool->unstarted->is_done = true;
    monitor_unlock(&pool->monitor);
    while (pool->first)
        scan_pool_recycle(pool, scan_pool_take(pool));
    ASSERT(pool->taken == pool->added);
}
