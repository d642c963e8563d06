#include "core/net/protobuf.h"
#include "inputs/otlp/flat_record.h"
#include "inputs/otlp/mapper.h"

/* ResourceLogs and ScopeLogs have the same shape. */
enum { ENVELOPE_HEAD = 1, ENVELOPE_ITEMS = 2, ENVELOPE_SCHEMA_URL = 3, REQUEST_RESOURCE_LOGS = 1 };

/* A level of nesting takes at least four bytes. */
#define TOO_SMALL_TO_CHECK (OTLP_MAX_DEPTH * 4)

static int malformed(struct otlp_mapper *mapper, const char *message) {
    return error_set(mapper->error, -EBADMSG, "the body is not a protobuf ExportLogsServiceRequest: a %s is malformed",
                     message);
}

/* protobuf-c recurses and allocates without limit, so a message is measured before it gets there. */
static bool is_modest(const ProtobufCMessageDescriptor *type, struct span bytes, unsigned depth, size_t *values) {
    bool is_list = type == &otlp__array_value__descriptor || type == &otlp__key_value_list__descriptor;
    if (is_list && ++depth > OTLP_MAX_DEPTH)
        return false;
    struct wire_reader message = { .rest = bytes };
    for (struct protobuf_field field; protobuf_next(&message, &field);) {
        if (++*values > 4 * (size_t)OTLP_MAX_VALUES)
            return false;
        const ProtobufCFieldDescriptor *known = protobuf_c_message_descriptor_get_field(type, (unsigned)field.number);
        if (known && known->type == PROTOBUF_C_TYPE_MESSAGE &&
            !is_modest(known->descriptor, field.bytes, depth, values))
            return false;
    }
    return true;
}

static void *allocate(void *arena, size_t size) {
    return arena_alloc(arena, size);
}

static void release(void *arena, void *memory) {
    (void)arena, (void)memory;
}

/* The message lasts until the next one is unpacked. */
static int unpack(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span bytes, void **out) {
    size_t values = 0;
    if (bytes.size > TOO_SMALL_TO_CHECK && !is_modest(type, bytes, 0, &values))
        return error_set(mapper->error, -EBADMSG, "a %s has values nested more than %d deep, or more than %d of them",
                         type->short_name, OTLP_MAX_DEPTH, OTLP_MAX_VALUES);
    arena_reset(&mapper->unpacked);
    *out = protobuf_c_message_unpack(type, &(ProtobufCAllocator){ allocate, release, &mapper->unpacked }, bytes.size,
                                     (const uint8_t *)bytes.data);
    return *out ? 0 : malformed(mapper, type->short_name);
}

static int unpack_head(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span envelope,
                       void **head, struct span *schema_url) {
    struct wire_reader reader = { .rest = envelope };
    struct span bytes = *schema_url = SPAN("");
    for (struct protobuf_field field; protobuf_next(&reader, &field);) {
        if (field.number <= ENVELOPE_SCHEMA_URL && field.type != PROTOBUF_BYTES)
            wire_fail(&reader);
        else if (field.number == ENVELOPE_HEAD || field.number == ENVELOPE_SCHEMA_URL)
            *(field.number == ENVELOPE_HEAD ? &bytes : schema_url) = field.bytes;
    }
    if (reader.failed)
        return malformed(mapper, type == &otlp__resource__descriptor ? "ResourceLogs" : "ScopeLogs");
    return unpack(mapper, type, bytes, head);
}

static int decode_log_record(struct otlp_mapper *mapper, struct span bytes) {
    struct flat_record flat;
    void *message = &flat.log;
    int status = flat_record_read(bytes, &flat) ? 0 : unpack(mapper, &otlp__log_record__descriptor, bytes, &message);
    return status < 0 ? status : otlp_mapper_add(mapper, message);
}

static int decode_scope_logs(struct otlp_mapper *mapper, struct span envelope) {
    void *message;
    struct span bytes;
    int status = unpack_head(mapper, &otlp__instrumentation_scope__descriptor, envelope, &message, &bytes);
    if (status == 0)
        otlp_mapper_set_scope(mapper, message, bytes);
    for (struct wire_reader reader = { .rest = envelope };
         status == 0 && protobuf_next_bytes(&reader, ENVELOPE_ITEMS, &bytes);)
        status = decode_log_record(mapper, bytes);
    return status;
}

static int decode_resource_logs(struct otlp_mapper *mapper, struct span envelope) {
    void *message;
    struct span bytes;
    int status = unpack_head(mapper, &otlp__resource__descriptor, envelope, &message, &bytes);
    if (status == 0)
        otlp_mapper_set_resource(mapper, message, bytes);
    for (struct wire_reader reader = { .rest = envelope };
         status == 0 && protobuf_next_bytes(&reader, ENVELOPE_ITEMS, &bytes);)
        status = decode_scope_logs(mapper, bytes);
    return status;
}

int otlp_decode_protobuf(struct otlp_mapper *mapper, struct span body) {
    struct wire_reader request = { .rest = body };
    int status = 0;
    for (struct span envelope; status == 0 && protobuf_next_bytes(&request, REQUEST_RESOURCE_LOGS, &envelope);)
        status = decode_resource_logs(mapper, envelope);
    return request.failed ? malformed(mapper, "request") : status;
}
