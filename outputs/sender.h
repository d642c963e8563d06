/*
 * A sender gets records to a destination at least once and in order. It packs them into output batches, keeps as many
 * in flight as the transport allows, and carries out the decisions of outputs/retry_rule.h. However long the
 * destination is away, it stops taking records once it has one closed batch more than can be in flight.
 *
 * A probe is a copy of one unsettled record, sent alone while the oldest batch is being rejected. A probe that fails is
 * forgotten. A probe that is delivered settles its record, which may so arrive before older ones.
 *
 * The sender owns its destination, reporter and batches. It has no thread of its own: "the sending thread" is the one
 * that calls sender_work, which is an output's thread, or the main thread in `logyard replay`.
 */
#pragma once

#include "outputs/batch_queue.h"
#include "outputs/reporter.h"
#include "outputs/retry_rule.h"

struct sender {
    struct destination destination;
    struct reporter reporter;
    struct batch_queue queue;
    size_t size_limit; /* the size at which a batch is closed; it is lowered when batches have to be halved */
    bool has_halved;   /* since a record was last taken */
    unsigned failures; /* since a record was last settled */
    int64_t retry_at;

    struct evidence evidence;
    struct output_batch *probe; /* NULL unless a probe is in flight */
    bool wants_probe;
    unsigned probes;             /* since a record was last taken */
    VECTOR(uint64_t) sent_ahead; /* the serials of the probes that were taken before their records were added */
    /* Optional: calls sender_offer_probe with records that have not been added yet, until one is accepted. */
    void (*look_ahead)(struct sender *sender, bool wants_newest);

    string_list stores; /* the names that the record ids point to */
    struct buffer ref;
    struct chunk_id ref_origin;
};

/* config, waker and counters must outlive the sender. Call sender_close even if opening fails. */
int sender_open(struct sender *sender, const struct output_config *config, struct waker *waker,
                struct counters *counters, struct error *error);
void sender_close(struct sender *sender);

bool sender_has_room(const struct sender *sender);
/* Encodes a record into the open batch. `origin` is the chunk that it was first written to. */
void sender_add(struct sender *sender, const struct record *record, const struct chunk_id *origin, const char *store);
/* Makes the record the next probe. Returns false if it has been delivered as a probe already. */
bool sender_offer_probe(struct sender *sender, const struct record *record, const struct chunk_id *origin,
                        const char *store);

enum sender_pace {
    SENDER_STEADY,    /* A batch goes when it is full or old enough. */
    SENDER_FLUSHING,  /* The open batch goes too, at once. */
    SENDER_FINISHING, /* No batch is started. */
};

/*
 * Sends the batches that are due, waits for an answer, and acts on it. The wait also ends when the waker is woken or
 * `deadline` has come, and may end sooner.
 */
void sender_work(struct sender *sender, enum sender_pace pace, int64_t deadline);
/* Gives back the memory of an idle sender. */
void sender_trim(struct sender *sender);

/* Counts the settled records of the batches that are still in flight, when the sender is about to be closed. */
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
