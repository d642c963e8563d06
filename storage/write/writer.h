/*
 * The writer thread. It takes batches off a queue, appends them to the stores (committer.h), and decides when to
 * commit.
 *
 * This is where a record waits for its sync. A batch whose sender wants an acknowledgement has `on_synced` set. It is
 * synced at once, and waits in the writer's list `awaiting_sync` until the sync has returned. Any other record is
 * synced within `sync_interval`.
 *
 * When the disk fails, the writer keeps what it has and tries again. Waiting senders are told to retry, and the queue
 * fills, which pauses the other inputs. The same happens while a retention hold keeps a store full.
 *
 * The writer owns each batch from writer_submit until it frees it or passes it to `finish`. Between writer_start and
 * writer_stop, only the writer thread uses the committer. The functions here are called from the main thread.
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

/* Copies the settings. All that they point to must outlive the writer. */
struct writer *writer_start(const struct writer_settings *settings);
/* Takes over the batch, and never blocks: the caller has asked the budget first. */
void writer_submit(struct writer *writer, struct batch *batch);
/* Says why the writer takes no records, as a negative errno, or returns 0. */
int writer_stall(const struct writer *writer);
/* Whether the disk has left one commit unanswered for half a minute. */
bool writer_is_stuck(const struct writer *writer);
/* Commits all that is queued, ends every active chunk and frees the writer. Fails if records could not be written. */
int writer_stop(struct writer *writer);
