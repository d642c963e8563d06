/*
 * Carries parcels to a destination and finds out what became of each. It keeps no queue and never retries: that is the
 * sender's job. One thread uses it, and no call of it waits past its timeout or once that thread's waker is cancelled.
 */
#pragma once

#include "outputs/parcel.h"

struct transport {
    /* Starts a parcel, which is already in `flying`. */
    void (*send)(struct transport *transport, struct parcel *parcel);
    /* Works until a parcel is settled, the waker is woken or `deadline` has come. It may return sooner. */
    void (*wait)(struct transport *transport, int64_t deadline);
    /* Frees it, and abandons what is flying. */
    void (*close)(struct transport *transport);
    size_t window; /* how many parcels may fly at once */

    VECTOR(struct parcel *) flying; /* oldest first */
    struct error trouble;           /* why it is waiting, for one whose library does the retrying */
};

/* `reason` may be NULL for a parcel that was delivered. */
void transport_settle(struct transport *transport, struct parcel *parcel, enum fate fate, const char *reason);
void transport_retry_all(struct transport *transport, const char *reason);
