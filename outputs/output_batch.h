/*
 * What the manual calls an output's batch: records, each already encoded, that go to the destination together. The
 * envelope is added only when it is sent, so it can be halved, or sent again without the records that have arrived.
 */
#pragma once

#include "core/error.h"
#include "core/vector.h"
#include "storage/chunk_id.h"

enum delivery {
    DELIVERY_QUEUED,
    DELIVERY_IN_FLIGHT,
    DELIVERY_DONE,
    DELIVERY_RETRY,
    DELIVERY_TOO_LARGE,
    DELIVERY_REFUSED, /* for good */
};

/* Which record it is. */
struct record_id {
    struct chunk_id origin;
    uint64_t serial;
    int64_t write_time;
};

struct output_entry {
    struct record_id id;
    uint32_t start, size, group_start, group_size;
    enum delivery
        delivery; /* delivered or refused, where the destination answers for each record; else the batch's counts */
};

/* A zeroed batch is empty. */
struct output_batch {
    VECTOR(struct output_entry) entries;
    struct buffer bytes;           /* the entries, one after the other */
    struct buffer groups;          /* what a run of entries shares, such as Loki's labels */
    size_t size;                   /* no less than that of the whole request */
    int64_t opened, first_failure; /* on the steady clock; the latter is 0 until there is one */

    uint64_t number;    /* counts the batches; one that is made of another has that one's */
    size_t settled;     /* so many entries at the start are known to have a delivery status of their own */
    bool has_timed_out; /* in an earlier try */
    unsigned strikes;   /* tries in which the destination turned down just these records */

    /* What became of the last try. */
    enum delivery delivery;
    int64_t retry_after;
    bool was_slow;                /* it was on its way when its time ran out */
    uint64_t rejected;            /* so many were refused, and the destination did not say which */
    struct error reason, refusal; /* for its delivery status; for the records that were refused apart from that */

    /* The transport's own. */
    int64_t deadline;
    uint64_t mark;
};

static inline struct span output_batch_bytes(const struct output_batch *batch, size_t index) {
    return (struct span){ batch->bytes.data + batch->entries.items[index].start, batch->entries.items[index].size };
}

static inline struct span output_batch_group(const struct output_batch *batch, size_t index) {
    const struct output_entry *entry = &batch->entries.items[index];
    return span_first(span_skip(buffer_span(&batch->groups), entry->group_start), entry->group_size);
}

/* The entries from `*next` on that share a group, as one span. It moves `*next` past them. */
struct span output_batch_take_run(const struct output_batch *batch, size_t *next);

/* What `size` would be with this entry. */
size_t output_batch_size_with(const struct output_batch *batch, struct span group, struct span bytes);
void output_batch_add(struct output_batch *batch, const struct record_id *id, struct span group, struct span bytes);
/* Adds those entries from `first` up to `end` that have no delivery status of their own. */
void output_batch_add_unsettled(struct output_batch *batch, const struct output_batch *from, size_t first, size_t end);
/* Keeps the first reason. */
__attribute__((format(printf, 3, 4))) void output_batch_refuse_entry(struct output_batch *batch, size_t index,
                                                                     const char *format, ...);

/* Empties it, and keeps its memory. */
void output_batch_clear(struct output_batch *batch);
void output_batch_free(struct output_batch *batch);
