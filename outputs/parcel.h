/*
 * What the manual calls an output's batch: records, each already encoded, that go to the destination together. The
 * envelope is added only when it is sent, so it can be halved, or sent again without the records that have arrived.
 */
#pragma once

#include "core/error.h"
#include "core/vector.h"
#include "storage/chunk_id.h"

enum fate {
    FATE_QUEUED,
    FATE_FLYING,
    FATE_DELIVERED,
    FATE_RETRY,
    FATE_TOO_LARGE,
    FATE_REFUSED, /* for good */
};

/* Which record it is. */
struct parcel_label {
    struct chunk_id origin;
    uint64_t serial;
    int64_t write_time;
};

struct parcel_entry {
    struct parcel_label label;
    uint32_t start, size, group_start, group_size;
    enum fate fate; /* delivered or refused, where the destination answers for each record; else the parcel's counts */
};

/* A zeroed parcel is empty. */
struct parcel {
    VECTOR(struct parcel_entry) entries;
    struct buffer bytes;           /* the entries, one after the other */
    struct buffer groups;          /* what a run of entries shares, such as Loki's labels */
    size_t size;                   /* no less than that of the whole request */
    int64_t opened, first_failure; /* on the steady clock; the latter is 0 until there is one */

    uint64_t number;    /* counts the parcels; one that is made of another has that one's */
    size_t settled;     /* so many entries at the start are known to have a fate of their own */
    bool has_timed_out; /* in an earlier try */
    unsigned strikes;   /* tries in which the destination turned down just these records */

    /* What became of the last try. */
    enum fate fate;
    int64_t retry_after;
    bool was_slow;                /* it was on its way when its time ran out */
    uint64_t rejected;            /* so many were refused, and the destination did not say which */
    struct error reason, refusal; /* for its fate; for the records that were refused apart from that */

    /* The transport's own. */
    int64_t deadline;
    uint64_t mark;
};

static inline struct span parcel_bytes(const struct parcel *parcel, size_t index) {
    return (struct span){ parcel->bytes.data + parcel->entries.items[index].start, parcel->entries.items[index].size };
}

static inline struct span parcel_group(const struct parcel *parcel, size_t index) {
    const struct parcel_entry *entry = &parcel->entries.items[index];
    return span_first(span_skip(buffer_span(&parcel->groups), entry->group_start), entry->group_size);
}

/* The entries from `*next` on that share a group, as one span. It moves `*next` past them. */
struct span parcel_take_run(const struct parcel *parcel, size_t *next);

/* What `size` would be with this entry. */
size_t parcel_size_with(const struct parcel *parcel, struct span group, struct span bytes);
void parcel_add(struct parcel *parcel, const struct parcel_label *label, struct span group, struct span bytes);
/* Adds those entries from `first` up to `end` that have no fate of their own. */
void parcel_add_unsettled(struct parcel *parcel, const struct parcel *from, size_t first, size_t end);
/* Keeps the first reason. */
__attribute__((format(printf, 3, 4))) void parcel_refuse_entry(struct parcel *parcel, size_t index, const char *format,
                                                               ...);

/* Empties it, and keeps its memory. */
void parcel_clear(struct parcel *parcel);
void parcel_free(struct parcel *parcel);
