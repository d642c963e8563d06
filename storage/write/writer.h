/*
 * The thread that takes batches off the queue and commits them in groups: at once when a sender waits, else every
 * `sync_interval`. When the disk fails it keeps what it has and tries again; the queue then fills, which pauses the
 * inputs. So it does while a store is held full for an output.
 */
#pragma once

#include "core/runtime/budget.h"
#include "storage/write/committer.h"

struct writer_settings {
    struct committer *committer;
    struct budget *budget;
    int64_t sync_interval;
    bool awaits_holds;

    /* These are called on the writer thread. */
    void (*finish)(void *context,
                   struct batch *batch); /* gets each batch that has an `on_synced`, with its status set */
    void (*made_room)(void *context);    /* paused inputs may go on */
    /* Takes over the chunks that are ready to be sealed, and the batches that wait for that. It may block. */
    void (*seal)(void *context, finished_chunk_list *chunks, struct batch_list *waiting);
    void (*ask_for_retention)(void *context); /* a store has outgrown its retention limit */
    void *context;
};

struct writer;

struct writer *writer_start(const struct writer_settings *settings);
/* Takes over the batch, and never blocks: the caller has asked the budget first. */
void writer_submit(struct writer *writer, struct batch *batch);
/* Why it takes no records, as a negative errno; 0 if it does. */
int writer_stall(const struct writer *writer);
/* Whether the disk has left one commit unanswered for half a minute. */
bool writer_is_stuck(const struct writer *writer);
/* Commits all that is queued, ends every active chunk and frees the writer. Fails if records could not be written. */
int writer_stop(struct writer *writer);
