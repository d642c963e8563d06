/*
 * The budget shares `memory_limit` among all inputs. One half is for batches on their way to disk: a batch is charged
 * when it is queued for the writer, and discharged when the writer is done with it. The other half is for messages that
 * are still arriving, which hold their bytes through budget_hold.
 *
 * A source that can wait, such as a file or a TCP connection, stops reading once the queued batches reach the pause
 * mark. Such sources then take turns, so that a busy one does not starve the others. Datagrams cannot wait, and get the
 * rest of the first half.
 *
 * The budget belongs to the main thread, which in the agent runs the event loop. Any thread may call budget_discharge
 * and the two functions for a request's limit.
 */
#pragma once

#include <stdatomic.h>

#include "core/record/batch.h"

/* A source's place in the queue for room. The source owns it, and cancels it before freeing it. */
struct budget_waiter {
    void (*resume)(struct budget_waiter *waiter);
    struct budget_waiter *previous, *next; /* NULL unless the source is waiting */
};

struct budget {
    size_t limit, pause_mark;
    _Atomic size_t queued_streams, queued_datagrams;
    size_t held;                  /* bytes of messages that are still arriving */
    size_t descriptors;           /* how many more connections may be open */
    struct budget_waiter waiters; /* the head of a circular list */
    bool serving;                 /* budget_serve is resuming waiters */
};

struct budget_limit_text {
    char text[80];
};

/* Returns `max_request_size`, or less if `memory_limit` has no room for a request of that size. */
uint64_t budget_request_limit(uint64_t memory_limit, uint64_t max_request_size);
/* Names the setting that a result of budget_request_limit comes from, and its size. */
struct budget_limit_text budget_describe_request_limit(const struct budget *budget, size_t limit);

void budget_init(struct budget *budget, size_t limit);

/* Whether a source that can wait may read now. If not, the source calls budget_wait. */
bool budget_admits(const struct budget *budget);
void budget_wait(struct budget *budget, struct budget_waiter *waiter);
void budget_cancel(struct budget_waiter *waiter);
/* Resumes waiters in turn while there is room. */
void budget_serve(struct budget *budget);

bool budget_admits_datagrams(const struct budget *budget, size_t size);
void budget_charge(struct budget *budget, struct batch *batch);
/* Returns true if discharging the batch made room, so that the loop should call budget_serve. */
bool budget_discharge(struct budget *budget, struct batch *batch);

/*
 * Changes the bytes that one unfinished message holds, `*held`, to `size`. Returns false, and changes nothing, if there
 * is no room.
 */
bool budget_hold(struct budget *budget, size_t *held, size_t size);
