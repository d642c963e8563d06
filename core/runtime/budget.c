#include "core/runtime/budget.h"

#include <stdio.h>

#include "core/base/thread.h"
#include "core/text/number.h"

/* Sources pause when this much is queued. It keeps the writer busy, and a longer queue would only use memory. */
#define PAUSE_MARK (3 * MIB)
/* How many eighths of `memory_limit` one request may take. */
#define REQUEST_EIGHTHS 3

uint64_t budget_request_limit(uint64_t memory_limit, uint64_t max_request_size) {
    return MIN(max_request_size, memory_limit / 8 * REQUEST_EIGHTHS);
}

struct budget_limit_text budget_describe_request_limit(const struct budget *budget, size_t limit) {
    struct budget_limit_text out;
    if (limit < budget_request_limit(budget->limit, UINT64_MAX))
        snprintf(out.text, sizeof out.text, "max_request_size, %s", number_size_text(limit).text);
    else
        snprintf(out.text, sizeof out.text, "the %d/8 of memory_limit that one may take, %s", REQUEST_EIGHTHS,
                 number_size_text(limit).text);
    return out;
}

void budget_init(struct budget *budget, size_t limit) {
    *budget = (struct budget){ .limit = limit, .pause_mark = MIN(PAUSE_MARK, limit / 8) };
    budget->waiters.previous = budget->waiters.next = &budget->waiters;
}

bool budget_admits(const struct budget *budget) {
    ASSERT(thread_is(THREAD_MAIN));
    return budget->queued_streams < budget->pause_mark && (budget->serving || budget->waiters.next == &budget->waiters);
}

void budget_wait(struct budget *budget, struct budget_waiter *waiter) {
    ASSERT(thread_is(THREAD_MAIN));
    if (waiter->next)
        return;
    waiter->next = &budget->waiters;
    waiter->previous = budget->waiters.previous;
    waiter->previous->next = budget->waiters.previous = waiter;
}

void budget_cancel(struct budget_waiter *waiter) {
    ASSERT(thread_is(THREAD_MAIN));
    if (!waiter->next)
        return;
    waiter->previous->next = waiter->next;
    waiter->next->previous = waiter->previous;
    waiter->previous = waiter->next = NULL;
}

void budget_serve(struct budget *budget) {
    ASSERT(thread_is(THREAD_MAIN));
    budget->serving = true;
    while (budget->waiters.next != &budget->waiters && budget_admits(budget)) {
        struct budget_waiter *waiter = budget->waiters.next;
        budget_cancel(waiter);
        waiter->resume(waiter);
    }
    budget->serving = false;
}

bool budget_admits_datagrams(const struct budget *budget, size_t size) {
    ASSERT(thread_is(THREAD_MAIN));
    return !budget->queued_datagrams || budget->queued_datagrams + size <= budget->limit / 2 - budget->pause_mark;
}

void budget_charge(struct budget *budget, struct batch *batch) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!batch->charged);
    batch->charged = batch_size(batch);
    *(batch->is_datagrams ? &budget->queued_datagrams : &budget->queued_streams) += batch->charged;
}

bool budget_discharge(struct budget *budget, struct batch *batch) {
    size_t size = batch->charged;
    size_t before = atomic_fetch_sub(batch->is_datagrams ? &budget->queued_datagrams : &budget->queued_streams, size);
    ASSERT(before >= size);
    batch->charged = 0;
    return !batch->is_datagrams && before >= budget->pause_mark && before - size < budget->pause_mark;
}

bool budget_hold(struct budget *budget, size_t *held, size_t size) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(*held <= budget->held);
    /* Large messages leave a part free, so that they cannot crowd out the ordinary ones. */
    size_t pool = size <= 16 * KIB ? budget->limit / 2 : budget->limit / 2 - budget->limit / 16;
    if (size > *held && budget->held - *held + size > pool)
        return false;
    budget->held = budget->held - *held + size;
    *held = size;
    return true;
}
