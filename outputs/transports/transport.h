/*
 * A transport carries output batches to a destination and finds out the delivery status of each. It keeps no queue and
 * leaves retries to the sender; only librdkafka retries by itself. The destination owns its transport, and the sending
 * thread uses it. No call waits for a peer past the output's timeout, or once the waker is cancelled.
 *
 * A new transport embeds a `struct transport`, fills in the three functions and `window`, and calls transport_settle
 * once for each batch that it was given. A protocol over one socket can build on outputs/transports/connection.h.
 */
#pragma once

#include "outputs/output_batch.h"

struct transport {
    /* Starts sending a batch, which is already in `in_flight`. It may settle the batch at once. */
    void (*send)(struct transport *transport, struct output_batch *batch);
    /* Works until a batch is settled, the waker is woken or `deadline` has come. It may return sooner. */
    void (*wait)(struct transport *transport, int64_t deadline);
    /* Frees the transport, and abandons the batches in flight. */
    void (*close)(struct transport *transport);
    size_t window; /* how many batches may be in flight at once */
    bool bisects;  /* Halving a rejected batch stores no record twice, so `retry.bisect` is not needed. */

    VECTOR(struct output_batch *) in_flight; /* oldest first */
    /* Why batches stay in flight, for a transport that waits instead of failing. */
    struct error trouble;
};

/* Gives a batch its delivery status, and takes it out of `in_flight`. `reason` may be NULL for a delivered batch. */
void transport_settle(struct transport *transport, struct output_batch *batch, enum delivery delivery,
                      const char *reason);
/* Settles every batch in flight as DELIVERY_RETRY. */
void transport_retry_all(struct transport *transport, const char *reason);
