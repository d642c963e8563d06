/*
 * A batch is records that travel together, with the arena that they point into. An input fills a batch, the digesters
 * and the router work on it, and the writer thread appends it to the stores. A batch has no lock: one thread at a time
 * owns it, and whoever passes it on must not touch it again.
 */
#pragma once

#include "core/base/arena.h"
#include "core/base/vector.h"
#include "core/record/record.h"

/*
 * A position says how far a source has been read. It becomes durable together with the batch that carries it, or not at
 * all.
 */
struct position {
    struct span key;   /* starts with the input's name and a slash */
    struct span state; /* only the input can read it; an empty state deletes the key */
};

struct batch {
    struct batch *next;
    struct arena arena;
    VECTOR(struct record) records;
    VECTOR(struct position) positions;
    int64_t ingest_time;
    int64_t reference_time;      /* "now" for dates without a year */
    size_t charged;              /* the bytes that the budget counts for it while it is queued */
    bool is_datagrams;           /* its source cannot be paused */
    bool needs_checkpoint;       /* its positions must be made durable even if no record follows them */
    bool seals;                  /* ends every active chunk; `on_synced` then waits for the sealing too */
    bool reindexes;              /* with `seals`: also rebuilds the index */
    struct store *const *stores; /* what the bits of `routes` stand for; ends with NULL */
    struct store *only_store;    /* if set, takes every record, whatever its routes */

    /*
     * If this is set, the batch is synced at once, and then this is called on the loop, with 0 if the records are safe.
     */
    void (*on_synced)(void *context, int status);
    void *context;
    int status;
};

struct batch *batch_new(void);
void batch_free(struct batch *batch);
size_t batch_size(const struct batch *batch);
/* Explains a negative status that `on_synced` was given. */
const char *batch_describe_failure(int status);

/*
 * Adds a record with no time, level or attributes. `message` is not copied. The returned pointer is valid until the
 * next record is added.
 */
static inline struct record *batch_add(struct batch *batch, struct span message) {
    if (batch->records.count == batch->records.capacity) /* Growing fourfold at first saves moving them often. */
        VECTOR_RESERVE(&batch->records, batch->records.count * (batch->records.count < 512 ? 4 : 1) + 2);
    struct record *record = &batch->records.items[batch->records.count++];
    *record = (struct record){ .message = message, .source_time = TIME_UNKNOWN, .ingest_time = batch->ingest_time };
    return record;
}

/* Adds a position, and copies `key` and `state` into the batch. */
void batch_add_position(struct batch *batch, struct span key, struct span state);

/* A queue of batches, first in, first out. A zeroed list is empty. */
struct batch_list {
    struct batch *first, *last;
};

void batch_list_push(struct batch_list *list, struct batch *batch);
struct batch *batch_list_pop(struct batch_list *list);
