/*
 * The output batches that a sender holds, oldest first: the closed ones, which take no more records, and then the open
 * one that is being filled. The queue owns its batches, even in flight. Only the sending thread changes it.
 */
#pragma once

#include "outputs/output_batch.h"

/* A zeroed queue is empty. Every batch in a queue has at least one record. */
struct batch_queue {
    VECTOR(struct output_batch *) closed;
    struct output_batch *open;
    struct output_batch *spare; /* a finished batch, whose memory the next one reuses */
    uint64_t next_number;
};

void batch_queue_free(struct batch_queue *queue);
/* Gives back the spare batch's memory. */
void batch_queue_trim(struct batch_queue *queue);

/* Returns the batch at this index: the closed batches come first, then the open one, and then NULL. */
static inline struct output_batch *batch_queue_at(const struct batch_queue *queue, size_t index) {
    return index < queue->closed.count ? queue->closed.items[index] : index == queue->closed.count ? queue->open : NULL;
}

/* Adds a record to the open batch. A batch is closed when it reaches either limit, or before it would pass one. */
void batch_queue_add(struct batch_queue *queue, const struct record_id *id, struct span group, struct span bytes,
                     size_t max_size, size_t max_records);
/* Closes the open batch, if there is one. */
void batch_queue_close(struct batch_queue *queue);
/* Replaces a closed batch with its two halves. */
void batch_queue_halve(struct batch_queue *queue, size_t index);
/* Takes a batch's `count` settled entries out of it. Returns false if none is left, and the batch has gone. */
bool batch_queue_remove_settled(struct batch_queue *queue, size_t index, size_t count);
/* Removes a record that was delivered as a probe. Returns its batch's number, or UINT64_MAX if no batch holds it. */
uint64_t batch_queue_remove_record(struct batch_queue *queue, uint64_t serial);
/* Copies the record at this position, counted over all batches, into `to`. No batch may be in flight. */
void batch_queue_copy_record(const struct batch_queue *queue, uint64_t position, struct output_batch *to);

/* Returns the oldest record that is not settled yet, or NULL. */
const struct record_id *batch_queue_oldest(const struct batch_queue *queue);
/* Returns how many records up to the serial `until` are not settled. */
uint64_t batch_queue_count(const struct batch_queue *queue, uint64_t until);
