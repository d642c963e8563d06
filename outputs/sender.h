/*
 * Gets records to a destination at least once and in order: it packs them into batches, keeps as many in flight as the
 * transport allows, backs off, halves what is too large, and passes over what is refused. It holds one batch more
 * than can be in flight, and the one being filled, however long the destination is away. It has no thread of its own.
 */
#pragma once

#include "outputs/reporter.h"

struct sender {
    struct destination destination;
    struct reporter reporter;
    VECTOR(struct output_batch *) queue; /* oldest first */
    struct output_batch *open, *spare;
    size_t size_limit; /* less than configured after the destination has found batches too large */
    unsigned failures; /* since a record was last settled */
    int64_t retry_at;
    uint64_t batches;
    struct buffer ref;
    struct chunk_id ref_origin;
};

/* Close it either way. It borrows the three. */
int sender_open(struct sender *sender, const struct output_config *config, struct waker *waker,
                struct counters *counters, struct error *error);
void sender_close(struct sender *sender);

bool sender_has_room(const struct sender *sender);
void sender_add(struct sender *sender, const struct record *record, const struct chunk_id *origin, const char *store);

enum sender_pace {
    SENDER_STEADY,    /* a batch goes when it is full or old enough */
    SENDER_FLUSHING,  /* also the last one, at once */
    SENDER_FINISHING, /* none is started */
};

/* Starts what is due, and waits until a batch is settled, the waker is woken or `deadline` has come; or less long. */
void sender_work(struct sender *sender, enum sender_pace pace, int64_t deadline);
/* Gives back the memory of an idle sender. */
void sender_rest(struct sender *sender);

/* The first record that is not settled yet, or NULL. */
const struct record_id *sender_oldest(const struct sender *sender);
/* At the end: counts what has been settled of the batches that are still in flight. */
void sender_abandon(struct sender *sender);
/* How many records are not settled, up to a serial. */
uint64_t sender_count(const struct sender *sender, uint64_t until);

static inline bool sender_has_in_flight(const struct sender *sender) {
    return sender->destination.transport->in_flight.count > 0;
}

static inline bool sender_is_failing(const struct sender *sender) {
    return sender->reporter.trouble.is_current;
}
