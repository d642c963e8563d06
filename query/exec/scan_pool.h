/*
 * Scans plan steps on several cores, and hands back their results in the order in which they were added. A task is one
 * plan step with its result.
 *
 * A search owns the pool, and calls it from one thread at a time. The pool starts THREAD_SCAN helpers as tasks queue
 * up, and joins them when it is freed. The calling thread scans too while it waits. From scan_pool_add until
 * scan_pool_take a task belongs to the pool.
 */
#pragma once

#include "query/exec/scanner.h"

struct scan_task {
    struct plan_step step;
    size_t store; /* the caller's index of the store that the step is from */
    struct scan_result result;
    struct scan_task *next;
    bool is_done;
};

struct scan_pool;

struct scan_pool *scan_pool_new(const struct query *query, struct scan_needs needs);
void scan_pool_free(struct scan_pool *pool);

/* Returns a task for the caller to fill in, and to give back through scan_pool_add or scan_pool_recycle. */
struct scan_task *scan_pool_new_task(struct scan_pool *pool);
void scan_pool_recycle(struct scan_pool *pool, struct scan_task *task);

/*
 * Whether the pool wants another task. For a query with a limit it takes few at first and more as the search goes on,
 * so that a search that ends early wastes little.
 */
bool scan_pool_has_room(const struct scan_pool *pool);
void scan_pool_add(struct scan_pool *pool, struct scan_task *task);
/* Returns the oldest task, finished or not, or NULL if there is none. */
const struct scan_task *scan_pool_peek(const struct scan_pool *pool);
/* Takes the oldest task once it is finished, and scans tasks meanwhile. The pool must not be empty. */
struct scan_task *scan_pool_take(struct scan_pool *pool);
/* Drops every task that was added. */
void scan_pool_clear(struct scan_pool *pool);
