/* Records that travel together, with the memory they point into. One thread at a time owns a batch. */
#pragma once

#include "core/base/arena.h"
#include "core/base/vector.h"
#include "core/record/record.h"

/* How far a source has been read. It becomes durable together with the batch that carries it, or not at all. */
struct position {
    struct span key;   /* starts with the input's name and a slash */
    struct span state; /* the input's own business; empty forgets the key */
};

struct batch {
    struct batch *next;
    struct arena arena;
    VECTOR(struct record) records;
    VECTOR(struct position) positions;
    int64_t ingest_time;
    int64_t reference_time;      /* "now" for dates without a year */
    size_t charged;              /* its size when it was queued */
    bool is_datagrams;           /* its source cannot be paused */
    bool needs_checkpoint;       /* its positions must be made durable even if no record follows them */
    bool seals;                  /* ends every active chunk; `on_synced` then waits for the sealing too */
    bool reindexes;              /* with `seals`: also rebuilds the index */
    struct store *const *stores; /* what the bits of `routes` stand for; ends with NULL */
    struct store *only_store;    /* if set, takes every record, whatever its routes */

    /* If set, the batch is synced at once and this is called on the loop: with 0 when the records are safe. */
    void (*on_synced)(void *context, int status);
    void *context;
    int status;
};

struct batch *batch_new(void);
void batch_free(struct batch *batch);
size_t batch_size(const struct batch *batch);
/* Explains a negative status that `on_synced` was given. */
const char *batch_describe_failure(int status);

/* Adds a record with no time, level or attributes. `message` is not copied. The pointer lasts until the next one. */
static inline struct record *batch_add(struct batch *batch, struct span message) {
    if (batch->records.count == batch->records.capacity) /* Growing fourfold at first saves moving them often. */
        VECTOR_RESERVE(&batch->records, batch->records.count * (batch->records.count < 512 ? 4 : 1) + 2);
    struct record *record = &batch->records.items[batch->records.count++];
    *record = (struct record){ .message = message, .source_time = TIME_UNKNOWN, .ingest_time = batch->ingest_time };
    return record;
}

/* Copies both spans. */
void batch_add_position(struct batch *batch, struct span key, struct span state);

/* First in, first out. A zeroed list is empty. */
struct batch_list {
    struct batch *first, *last;
};

void batch_list_push(struct batch_list *list, struct batch *batch);
struct batch *batch_list_pop(struct batch_list *list);
