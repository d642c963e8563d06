/* Runs plan steps on all cores and hands back their results in the order in which they were added. For one thread. */
#pragma once

#include "query/exec/scanner.h"

struct scan_task {
    struct plan_step step;
    size_t store; /* the caller's own number for it */
    struct scan_result result;
    struct scan_task *next;
    bool is_done;
};

struct scan_pool;

struct scan_pool *scan_pool_new(const struct query *query, struct scan_needs needs);
void scan_pool_free(struct scan_pool *pool);

/* A task to fill in. It goes back through scan_pool_add or scan_pool_recycle. */
struct scan_task *scan_pool_new_task(struct scan_pool *pool);
void scan_pool_recycle(struct scan_pool *pool, struct scan_task *task);

/* Whether to add another. It looks further ahead as the search goes on, so a search that ends early wastes little. */
bool scan_pool_has_room(const struct scan_pool *pool);
void scan_pool_add(struct scan_pool *pool, struct scan_task *task);
/* The oldest task, finished or not; NULL if there is none. */
const struct scan_task *scan_pool_peek(const struct scan_pool *pool);
/* Takes the oldest task once it is finished, working on others meanwhile. */
struct scan_task *scan_pool_take(struct scan_pool *pool);
/* Drops every task that was added. */
void scan_pool_clear(struct scan_pool *pool);
