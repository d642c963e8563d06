#include "agent/control/protocol.h"

#include <stdio.h>
#include <sys/socket.h>

enum { LEVEL_BITS = 7, IS_TRUNCATED = 8, HAS_NEW_SOURCE = 16 };

void control_put(struct buffer *out, enum control_type type, struct span payload) {
    wire_put32(out, (uint32_t)payload.size);
    buffer_push(out, (char)type);
    buffer_append(out, payload);
}

struct sockaddr_un control_address(int directory) {
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/" CONTROL_SOCKET, directory);
    return address;
}

void control_put_batch(struct buffer *out, const struct batch *batch) {
    const char *source = NULL;
    wire_put_varint(out, (uint64_t)batch->reference_time);
    VECTOR_EACH (record, &batch->records) {
        bool has_new_source = record->source_attrs.data != source;
        wire_put_varint(out,
                        record->level | (record->truncated ? IS_TRUNCATED : 0) | (has_new_source ? HAS_NEW_SOURCE : 0));
        wire_put_varint(out, (uint64_t)record->source_time);
        wire_put_bytes(out, record->message);
        wire_put_bytes(out, record->attrs);
        if (has_new_source)
            wire_put_bytes(out, record->source_attrs);
        source = record->source_attrs.data;
    }
}

struct batch *control_get_batch(struct span bytes) {
    struct batch *batch = batch_new();
    struct wire_reader reader = { .rest = arena_copy(&batch->arena, bytes) };
    batch->reference_time = (int64_t)(wire_get_varint(&reader) & INT64_MAX / 2);
    for (struct span source = SPAN(""); reader.rest.size;) {
        uint64_t flags = wire_get_varint(&reader), time = wire_get_varint(&reader);
        struct record *record = batch_add(batch, wire_get_bytes(&reader));
        record->level = (enum level)MIN(flags & LEVEL_BITS, LEVEL_ERROR);
        record->truncated = flags & IS_TRUNCATED;
        record->source_time = (int64_t)time;
        record->attrs = wire_get_bytes(&reader);
        record->source_attrs = source = flags & HAS_NEW_SOURCE ? wire_get_bytes(&reader) : source;
    }
    if (!reader.failed)
        return batch;
    batch_free(batch);
    return NULL;
}
