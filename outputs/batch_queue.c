#include "outputs/batch_queue.h"

#include "core/base/assert.h"
#include "core/base/clock.h"

void batch_queue_free(struct batch_queue *queue) {
    VECTOR_EACH (batch, &queue->closed)
        output_batch_free(*batch);
    VECTOR_FREE(&queue->closed);
    output_batch_free(queue->open);
    output_batch_free(queue->spare);
}

void batch_queue_trim(struct batch_queue *queue) {
    output_batch_free(queue->spare);
    queue->spare = NULL;
}

static struct output_batch *new_batch(struct batch_queue *queue, uint64_t number) {
    struct output_batch *batch = queue->spare ? queue->spare : memory_zeroed(sizeof *batch);
    queue->spare = NULL;
    output_batch_clear(batch);
    batch->opened = clock_steady();
    batch->number = number;
    return batch;
}

void batch_queue_close(struct batch_queue *queue) {
    if (queue->open)
        VECTOR_PUSH(&queue->closed, queue->open);
    queue->open = NULL;
}

void batch_queue_add(struct batch_queue *queue, const struct record_id *id, struct span group, struct span bytes,
                     size_t max_size, size_t max_records) {
    if (queue->open && output_batch_size_with(queue->open, group, bytes) > max_size)
        batch_queue_close(queue);
    if (!queue->open)
        queue->open = new_batch(queue, queue->next_number++);
    output_batch_add(queue->open, id, group, bytes);
    if (queue->open->size >= max_size || queue->open->entries.count >= max_records)
        batch_queue_close(queue);
}

void batch_queue_halve(struct batch_queue *queue, size_t index) {
    ASSERT(index < queue->closed.count);
    ASSERT(queue->closed.items[index]->entries.count > 1);
    struct output_batch *first = queue->closed.items[index], *second = new_batch(queue, first->number);
    size_t count = first->entries.count;
    output_batch_add_unsettled(second, first, count / 2, count);
    output_batch_keep_unsettled(first, count / 2);
    bool has_taken_sibling = first->history.has_taken_sibling;
    second->history = first->history =
        (struct retry_history){ first->history.cause, .is_half = true, .first_failure = first->history.first_failure };
    /* Only one half inherits the evidence of a delivered sibling, as an outage could have begun since. */
    second->history.has_taken_sibling = has_taken_sibling;
    second->siblings = first->siblings;
    VECTOR_PUSH(&queue->closed, second);
    struct output_batch **at = queue->closed.items + index + 1;
    memmove(at + 1, at, (queue->closed.count - 2 - index) * sizeof *at);
    *at = second;
}

bool batch_queue_remove_settled(struct batch_queue *queue, size_t index, size_t count) {
    struct output_batch *batch = batch_queue_at(queue, index);
    ASSERT(batch->delivery != DELIVERY_IN_FLIGHT);
    if (count < batch->entries.count) {
        if (count)
            output_batch_keep_unsettled(batch, batch->entries.count);
        return true;
    }
    if (batch == queue->open)
        queue->open = NULL;
    else
        VECTOR_REMOVE(&queue->closed, index, 1);
    output_batch_free(queue->spare);
    queue->spare = batch;
    return false;
}

uint64_t batch_queue_remove_record(struct batch_queue *queue, uint64_t serial) {
    struct output_batch *batch;
    for (size_t i = 0; (batch = batch_queue_at(queue, i)); i++)
        VECTOR_EACH (entry, &batch->entries) {
            if (entry->id.serial != serial)
                continue;
            uint64_t number = batch->number;
            entry->delivery = DELIVERY_DONE;
            batch_queue_remove_settled(queue, i, 1);
            return number;
        }
    return UINT64_MAX;
}

void batch_queue_copy_record(const struct batch_queue *queue, uint64_t position, struct output_batch *to) {
    const struct output_batch *batch;
    for (size_t i = 0; (batch = batch_queue_at(queue, i)); i++) {
        if (position < batch->entries.count) {
            output_batch_add_unsettled(to, batch, position, position + 1);
            return;
        }
        position -= batch->entries.count;
    }
}

/* Returns the index of the batch's first unsettled entry, or of its last entry if all are settled. */
static size_t first_unsettled(struct output_batch *batch) {
    while (batch->settled + 1 < batch->entries.count &&
           batch->entries.items[batch->settled].delivery != DELIVERY_QUEUED)
        batch->settled++;
    return batch->settled;
}

const struct record_id *batch_queue_oldest(const struct batch_queue *queue) {
    struct output_batch *oldest = batch_queue_at(queue, 0);
    return oldest ? &oldest->entries.items[first_unsettled(oldest)].id : NULL;
}

uint64_t batch_queue_count(const struct batch_queue *queue, uint64_t until) {
    uint64_t count = 0;
    struct output_batch *batch;
    for (size_t i = 0; (batch = batch_queue_at(queue, i)); i++) {
        size_t first = first_unsettled(batch), end = batch->entries.count;
        while (end > first && batch->entries.items[end - 1].id.serial > until)
            end--;
        count += end - first;
    }
    return count;
}
