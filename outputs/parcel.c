#include "outputs/parcel.h"

#include <stdarg.h>
#include <stdio.h>

/* More than any protocol puts around a group or a request. */
#define ENVELOPE_SIZE 32

struct span parcel_take_run(const struct parcel *parcel, size_t *next) {
    const struct parcel_entry *first = &parcel->entries.items[*next], *last = first;
    while (++*next < parcel->entries.count && last[1].group_start == first->group_start &&
           last[1].group_size == first->group_size)
        last++;
    return (struct span){ parcel->bytes.data + first->start, last->start + last->size - first->start };
}

static bool continues_run(const struct parcel *parcel, struct span group) {
    return parcel->entries.count && span_equal(parcel_group(parcel, parcel->entries.count - 1), group);
}

size_t parcel_size_with(const struct parcel *parcel, struct span group, struct span bytes) {
    return parcel->size + bytes.size + (continues_run(parcel, group) || !group.size ? 0 : group.size + ENVELOPE_SIZE) +
           (parcel->entries.count || !group.size ? 0 : ENVELOPE_SIZE);
}

void parcel_add(struct parcel *parcel, const struct parcel_label *label, struct span group, struct span bytes) {
    size_t size = parcel_size_with(parcel, group, bytes);
    if (size > parcel->size + bytes.size) /* It starts a run. */
        buffer_append(&parcel->groups, group);
    parcel->size = size;
    VECTOR_PUSH(&parcel->entries, (struct parcel_entry){ *label, (uint32_t)parcel->bytes.size, (uint32_t)bytes.size,
                                                         (uint32_t)(parcel->groups.size - group.size),
                                                         (uint32_t)group.size, FATE_QUEUED });
    buffer_append(&parcel->bytes, bytes);
}

void parcel_add_unsettled(struct parcel *parcel, const struct parcel *from, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        if (from->entries.items[i].fate == FATE_QUEUED)
            parcel_add(parcel, &from->entries.items[i].label, parcel_group(from, i), parcel_bytes(from, i));
}

void parcel_refuse_entry(struct parcel *parcel, size_t index, const char *format, ...) {
    parcel->entries.items[index].fate = FATE_REFUSED;
    if (*parcel->refusal.text)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(parcel->refusal.text, sizeof parcel->refusal.text, format, arguments);
    va_end(arguments);
}

void parcel_clear(struct parcel *parcel) {
    *parcel = (struct parcel){ .entries = parcel->entries, .bytes = parcel->bytes, .groups = parcel->groups };
    parcel->entries.count = parcel->bytes.size = parcel->groups.size = 0;
}

void parcel_free(struct parcel *parcel) {
    if (!parcel)
        return;
    VECTOR_FREE(&parcel->entries);
    buffer_free(&parcel->bytes);
    buffer_free(&parcel->groups);
    free(parcel);
}
