/*
 * An output batch is a number of records, each already encoded as an entry, that go to the destination together. The
 * envelope, which is what the protocol puts around them, is added only when the batch is sent. So a batch can be
 * halved, or sent again without the records that have arrived.
 *
 * A record is settled once it has been delivered or refused for good. The sender owns every batch, and lends it to the
 * transport while it is in flight. Both work on the same thread.
 */
#pragma once

#include "core/base/error.h"
#include "core/base/vector.h"
#include "storage/block/chunk_id.h"

/*
 * The delivery status of a batch or of one entry. A transport only says what the answer was, and outputs/retry_rule.h
 * decides what follows a failure, which is any status from RETRY to AMENDED.
 *
 *   QUEUED -- output_batch_begin_try --> IN_FLIGHT -- transport_settle --> DONE
 *      ^                                     |
 *      |                              transport_settle
 *      |                                     v
 *      +---- to be sent again ---------- a failure ---- given up --> its entries are REFUSED
 *
 * A batch that is DONE still counts as REJECTED if the answer has rejected every entry by itself.
 */
enum __attribute__((packed)) delivery {
    DELIVERY_QUEUED,
    DELIVERY_IN_FLIGHT,
    DELIVERY_DONE,
    DELIVERY_RETRY,     /* The failure has nothing to do with the batch: no connection, or a wrong password or URL. */
    DELIVERY_BUSY,      /* The destination asks for another try, and might take a smaller batch. */
    DELIVERY_FAILED,    /* An error of the destination's own, perhaps caused by the size or by one record. */
    DELIVERY_TOO_LARGE, /* The destination says that the request is too large. */
    DELIVERY_REJECTED,  /* The destination blames the request, as it may blame all while out of order. */
    DELIVERY_AMENDED,   /* The answer told the output's kind how to make the batch acceptable; it goes again at once. */
    DELIVERY_REFUSED,   /* The records are counted and passed over. */
};

struct record_id {
    struct chunk_id origin;
    uint64_t serial;
    int64_t write_time;
    const char *store;
};

struct output_entry {
    struct record_id id;
    uint32_t start, size, group_start, group_size;
    /* DONE, REJECTED or REFUSED where the answer speaks of each record. While QUEUED, the batch's status applies. */
    enum delivery delivery;
    uint8_t amendments; /* the kind's own bits: how it changes the record when it sends it again */
    bool follows_gap;   /* The record before it has been settled, and has left the batch. */
    uint32_t mark;      /* the kind may keep a value here from a request to its answer */
};

/* What the retry rule remembers of a batch. */
struct retry_history {
    enum delivery cause;    /* the last failure's status; the next four members start again when it changes */
    unsigned failures;      /* counts those of this batch, not of one that it is half of */
    unsigned confirmations; /* failures since the destination has shown that it takes other records */
    bool is_half;
    bool has_taken_sibling; /* The destination has since taken another part of the batch that failed. */
    int64_t first_failure;  /* on the steady clock; 0 until there is one */
};

/* What has become of the records of a rejected batch, in all the parts that it was split into. */
struct siblings {
    size_t taken, left;
};

/* A zeroed batch is empty. */
struct output_batch {
    VECTOR(struct output_entry) entries;
    struct buffer bytes;  /* the entries, one after the other */
    struct buffer groups; /* what a run of entries shares, such as Loki's labels */
    size_t size;          /* an upper bound on the size of the whole request */
    int64_t opened;       /* when the batch was begun, on the steady clock */
    uint64_t number;      /* counts the batches; both halves of a batch keep its number */
    size_t settled;       /* so many entries at the start are known to have a delivery status of their own */
    struct retry_history history;
    struct siblings siblings;

    /* The members from here on describe the last try. */
    enum delivery delivery;
    int64_t started, retry_after;
    bool was_slow;                /* The batch was being sent or answered when its time ran out. */
    bool is_itemized;             /* The destination has rejected each record by itself. */
    uint64_t rejected;            /* In a partial success, so many were refused; the destination did not say which. */
    struct error reason, refusal; /* why the batch failed; why single entries did */

    /* The members from here on are for the transport to use as it likes. */
    int64_t deadline;
    uint64_t mark;
    enum delivery expected; /* the status so far, where an answer comes in parts */
};

/* Whether the transport has given the last try a delivery status, on which the sender has yet to act. */
static inline bool output_batch_has_answer(const struct output_batch *batch) {
    return batch->delivery != DELIVERY_QUEUED && batch->delivery != DELIVERY_IN_FLIGHT;
}

static inline struct span output_batch_bytes(const struct output_batch *batch, size_t index) {
    return (struct span){ batch->bytes.data + batch->entries.items[index].start, batch->entries.items[index].size };
}

static inline struct span output_batch_group(const struct output_batch *batch, size_t index) {
    const struct output_entry *entry = &batch->entries.items[index];
    return span_first(span_skip(buffer_span(&batch->groups), entry->group_start), entry->group_size);
}

/* Returns the entries from `*next` on that share a group, as one span, and moves `*next` past them. */
struct span output_batch_take_run(const struct output_batch *batch, size_t *next);

/* Returns what the batch's `size` would be with this entry added. */
size_t output_batch_size_with(const struct output_batch *batch, struct span group, struct span bytes);
void output_batch_add(struct output_batch *batch, const struct record_id *id, struct span group, struct span bytes);
/* Adds the entries from `first` up to `end` that have no delivery status of their own. */
void output_batch_add_unsettled(struct output_batch *batch, const struct output_batch *from, size_t first, size_t end);
/* Keeps only the entries before `end` that have no delivery status of their own. */
void output_batch_keep_unsettled(struct output_batch *batch, size_t end);
/* Gives an entry the status REJECTED or REFUSED. The batch keeps the first reason. */
__attribute__((format(printf, 4, 5))) void output_batch_fail_entry(struct output_batch *batch, size_t index,
                                                                   enum delivery delivery, const char *format, ...);
/* Moves a QUEUED batch to IN_FLIGHT, and forgets the outcome of its last try. */
void output_batch_begin_try(struct output_batch *batch, int64_t now);

/* Empties the batch, and keeps its memory. */
void output_batch_clear(struct output_batch *batch);
void output_batch_free(struct output_batch *batch);
