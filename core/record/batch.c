#include "core/record/batch.h"

#include <errno.h>

struct batch *batch_new(void) {
    struct batch *batch = memory_zeroed(sizeof *batch);
    batch->ingest_time = batch->reference_time = clock_wall();
    return batch;
}

void batch_free(struct batch *batch) {
    if (!batch)
        return;
    arena_free(&batch->arena);
    VECTOR_FREE(&batch->records);
    VECTOR_FREE(&batch->positions);
    free(batch);
}

size_t batch_size(const struct batch *batch) {
    return sizeof *batch + batch->arena.size + batch->records.capacity * sizeof(struct record) +
           batch->positions.capacity * sizeof(struct position);
}

const char *batch_describe_failure(int status) {
    return status == -EDQUOT   ? "the disk has less free space than min_free_space, or is over its quota"
           : status == -EXFULL ? "a store is full of records that an output with `when_full: block` has not sent"
                               : strerror(-status);
}

void batch_add_position(struct batch *batch, struct span key, struct span state) {
    struct position position = { .key = arena_copy(&batch->arena, key) };
    position.state = arena_copy(&batch->arena, state);
    VECTOR_PUSH(&batch->positions, position);
}

void batch_list_push(struct batch_list *list, struct batch *batch) {
    batch->next = NULL;
    *(list->first ? &list->last->next : &list->first) = batch;
    list->last = batch;
}

struct batch *batch_list_pop(struct batch_list *list) {
    struct batch *batch = list->first;
    if (batch)
        list->first = batch->next;
    return batch;
}
