/*
 * Carries batches to a destination and finds out what became of each. It keeps no queue and never retries: that is the
 * sender's job. One thread uses it, and no call of it waits past its timeout or once that thread's waker is cancelled.
 */
#pragma once

#include "outputs/output_batch.h"

struct transport {
    /* Starts a batch, which is already in `in_flight`. */
    void (*send)(struct transport *transport, struct output_batch *batch);
    /* Works until a batch is settled, the waker is woken or `deadline` has come. It may return sooner. */
    void (*wait)(struct transport *transport, int64_t deadline);
    /* Frees it, and abandons what is in flight. */
    void (*close)(struct transport *transport);
    size_t window; /* how many batches may be in flight at once */
    bool bisects;  /* Halving a rejected batch stores no record twice, so `retry.bisect` is not needed. */

    VECTOR(struct output_batch *) in_flight; /* oldest first */
    struct error trouble;                    /* why it is waiting, for one whose library does the retrying */
};

/* `reason` may be NULL for a batch that was delivered. */
void transport_settle(struct transport *transport, struct output_batch *batch, enum delivery delivery,
                      const char *reason);
void transport_retry_all(struct transport *transport, const char *reason);
