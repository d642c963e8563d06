/*
 * Gets records to a destination at least once and in order. It packs them into batches, keeps as many in flight as the
 * transport allows, and carries out the decisions of outputs/retry_rule.h. It holds one batch more than can be in
 * flight, and the one being filled, however long the destination is away. It has no thread of its own.
 *
 * A probe is a copy of one unsettled record, sent alone while the oldest batch is being rejected. A probe that fails is
 * forgotten. One that is taken settles its record, which may so overtake older ones.
 */
#pragma once

#include "outputs/batch_queue.h"
#include "outputs/reporter.h"
#include "outputs/retry_rule.h"

struct sender {
    struct destination destination;
    struct reporter reporter;
    struct batch_queue queue;
    size_t size_limit; /* less than configured after batches had to be halved */
    bool has_halved;   /* since a record was last taken */
    unsigned failures; /* since a record was last settled */
    int64_t retry_at;

    struct evidence evidence;
    struct output_batch *probe; /* NULL unless one is in flight */
    bool wants_probe;
    unsigned probes;             /* since a record was last taken */
    VECTOR(uint64_t) sent_ahead; /* the serials of the probes that were taken before their records were added */
    /* Optional. It calls sender_offer_probe with records that have not been added yet. */
    void (*look_ahead)(struct sender *sender, bool wants_newest);

    string_list stores; /* the names that the record ids point to */
    struct buffer ref;
    struct chunk_id ref_origin;
};

/* Close it either way. config, waker and counters must outlive the sender. */
int sender_open(struct sender *sender, const struct output_config *config, struct waker *waker,
                struct counters *counters, struct error *error);
void sender_close(struct sender *sender);

bool sender_has_room(const struct sender *sender);
void sender_add(struct sender *sender, const struct record *record, const struct chunk_id *origin, const char *store);
/* Returns false if the record cannot be the probe, as it has been sent already. */
bool sender_offer_probe(struct sender *sender, const struct record *record, const struct chunk_id *origin,
                        const char *store);

enum sender_pace {
    SENDER_STEADY,    /* A batch goes when it is full or old enough. */
    SENDER_FLUSHING,  /* The last batch goes too, at once. */
    SENDER_FINISHING, /* No batch is started. */
};

/* Starts what is due, and waits until a batch is settled, the waker is woken or `deadline` has come; or less long. */
void sender_work(struct sender *sender, enum sender_pace pace, int64_t deadline);
/* Gives back the memory of an idle sender. */
void sender_trim(struct sender *sender);

/* At the end: counts what has been settled of the batches that are still in flight. */
void sender_abandon(struct sender *sender);
/* Whether the oldest batch waits for the destination to show that it takes other records. */
bool sender_is_rejected(const struct sender *sender);
/* Counts all unsettled records as refused, for the oldest batch's reason. Nothing may be in flight. */
void sender_refuse_all(struct sender *sender);

static inline bool sender_has_in_flight(const struct sender *sender) {
    return sender->destination.transport->in_flight.count > 0;
}

static inline bool sender_is_failing(const struct sender *sender) {
    return sender->reporter.trouble.is_current;
}
