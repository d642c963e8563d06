/* The batches that an output holds, oldest first: those that are closed, and then the open one that is being filled. */
#pragma once

#include "outputs/output_batch.h"

/* A zeroed queue is empty. No batch in it is. */
struct batch_queue {
    VECTOR(struct output_batch *) closed;
    struct output_batch *open;
    struct output_batch *spare; /* keeps its memory for the next batch */
    uint64_t next_number;
};

void batch_queue_free(struct batch_queue *queue);
/* Gives back the spare batch's memory. */
void batch_queue_trim(struct batch_queue *queue);

/* The closed batches, then the open one, and then NULL. */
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
/* Takes a batch's `count` settled entries out of it. Returns false if that was all, and the batch has gone. */
bool batch_queue_remove_settled(struct batch_queue *queue, size_t index, size_t count);
/* Removes a record that was delivered in another way. Returns its batch's number, or UINT64_MAX if it is not held. */
uint64_t batch_queue_remove_record(struct batch_queue *queue, uint64_t serial);
/* Adds a copy of the record at this position, counted over all batches. None of them may be in flight. */
void batch_queue_copy_record(const struct batch_queue *queue, uint64_t position, struct output_batch *to);

/* The first record that is not settled yet, or NULL. */
const struct record_id *batch_queue_oldest(const struct batch_queue *queue);
/* How many records are not settled, up to a serial. */
uint64_t batch_queue_count(const struct batch_queue *queue, uint64_t until);
