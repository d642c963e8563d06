#include "outputs/output_batch.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/assert.h"

/* No protocol puts more bytes than this around a group or a request. */
#define ENVELOPE_SIZE 32

struct span output_batch_take_run(const struct output_batch *batch, size_t *next) {
    const struct output_entry *first = &batch->entries.items[*next], *last = first;
    while (++*next < batch->entries.count && last[1].group_start == first->group_start &&
           last[1].group_size == first->group_size)
        last++;
    return (struct span){ batch->bytes.data + first->start, last->start + last->size - first->start };
}

static bool continues_run(const struct output_batch *batch, struct span group) {
    return batch->entries.count && span_equal(output_batch_group(batch, batch->entries.count - 1), group);
}

size_t output_batch_size_with(const struct output_batch *batch, struct span group, struct span bytes) {
    return batch->size + bytes.size + (continues_run(batch, group) || !group.size ? 0 : group.size + ENVELOPE_SIZE) +
           (batch->entries.count || !group.size ? 0 : ENVELOPE_SIZE);
}

void output_batch_add(struct output_batch *batch, const struct record_id *id, struct span group, struct span bytes) {
    size_t size = output_batch_size_with(batch, group, bytes);
    if (size > batch->size + bytes.size) /* The entry starts a run with a new group. */
        buffer_append(&batch->groups, group);
    batch->size = size;
    VECTOR_PUSH(&batch->entries, (struct output_entry){ *id, (uint32_t)batch->bytes.size, (uint32_t)bytes.size,
                                                        (uint32_t)(batch->groups.size - group.size),
                                                        (uint32_t)group.size, .delivery = DELIVERY_QUEUED });
    buffer_append(&batch->bytes, bytes);
}

void output_batch_add_unsettled(struct output_batch *batch, const struct output_batch *from, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        const struct output_entry *entry = &from->entries.items[i];
        if (entry->delivery != DELIVERY_QUEUED)
            continue;
        output_batch_add(batch, &entry->id, output_batch_group(from, i), output_batch_bytes(from, i));
        VECTOR_LAST(&batch->entries)->amendments = entry->amendments;
        VECTOR_LAST(&batch->entries)->follows_gap = entry->follows_gap || (i && entry[-1].delivery != DELIVERY_QUEUED);
    }
}

static void free_contents(struct output_batch *batch) {
    VECTOR_FREE(&batch->entries);
    buffer_free(&batch->bytes);
    buffer_free(&batch->groups);
}

void output_batch_keep_unsettled(struct output_batch *batch, size_t end) {
    ASSERT(batch->delivery != DELIVERY_IN_FLIGHT);
    struct output_batch kept = { 0 };
    output_batch_add_unsettled(&kept, batch, 0, end);
    free_contents(batch);
    batch->entries = kept.entries;
    batch->bytes = kept.bytes;
    batch->groups = kept.groups;
    batch->size = kept.size;
    batch->settled = 0;
}

void output_batch_begin_try(struct output_batch *batch, int64_t now) {
    ASSERT(batch->delivery == DELIVERY_QUEUED);
    ASSERT(batch->entries.count > 0);
    batch->started = now;
    batch->delivery = batch->expected = DELIVERY_IN_FLIGHT;
    batch->retry_after = 0;
    batch->was_slow = batch->is_itemized = false;
    batch->rejected = 0;
    *batch->refusal.text = 0;
}

void output_batch_fail_entry(struct output_batch *batch, size_t index, enum delivery delivery, const char *format,
                             ...) {
    ASSERT(batch->delivery == DELIVERY_IN_FLIGHT);
    ASSERT(delivery == DELIVERY_REJECTED || delivery == DELIVERY_REFUSED);
    batch->entries.items[index].delivery = delivery;
    if (*batch->refusal.text)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(batch->refusal.text, sizeof batch->refusal.text, format, arguments);
    va_end(arguments);
}

void output_batch_clear(struct output_batch *batch) {
    *batch = (struct output_batch){ .entries = batch->entries, .bytes = batch->bytes, .groups = batch->groups };
    batch->entries.count = batch->bytes.size = batch->groups.size = 0;
}

void output_batch_free(struct output_batch *batch) {
    if (!batch)
        return;
    free_contents(batch);
    free(batch);
}
