/*
 * Shares `memory_limit` among all inputs. Half is for batches on their way to disk, half for messages that are still
 * arriving. Sources that can wait stop early and take turns, so that a busy one does not starve the others; datagrams
 * get the rest of the first half. Only `budget_discharge` and the two functions for a request's limit may be called off
 * the loop.
 */
#pragma once

#include <stdatomic.h>

#include "core/record/batch.h"

struct budget_waiter {
    void (*resume)(struct budget_waiter *waiter);
    struct budget_waiter *previous, *next; /* NULL unless it waits */
};

struct budget {
    size_t limit, pause_mark;
    _Atomic size_t queued_streams, queued_datagrams;
    size_t held;
    size_t descriptors;           /* how many more connections may be open */
    struct budget_waiter waiters; /* the head of a ring */
    bool serving;
};

struct budget_limit_text {
    char text[80];
};

/* `max_request_size`, as far as `memory_limit` has room for it. */
uint64_t budget_request_limit(uint64_t memory_limit, uint64_t max_request_size);
/* Names the setting that such a limit comes from, and its size. */
struct budget_limit_text budget_describe_request_limit(const struct budget *budget, size_t limit);

void budget_init(struct budget *budget, size_t limit);

/* Whether a source that can wait may read now. If not, it calls `budget_wait`. */
bool budget_admits(const struct budget *budget);
void budget_wait(struct budget *budget, struct budget_waiter *waiter);
void budget_cancel(struct budget_waiter *waiter);
/* Resumes waiters in turn while there is room. */
void budget_serve(struct budget *budget);

bool budget_admits_datagrams(const struct budget *budget, size_t size);
void budget_charge(struct budget *budget, struct batch *batch);
/* Returns true if that made room, so that the loop should call `budget_serve`. */
bool budget_discharge(struct budget *budget, struct batch *batch);

/* Changes what one unfinished message holds, `*held`, to `size`. False, and no change, if there is no room. */
bool budget_hold(struct budget *budget, size_t *held, size_t size);
