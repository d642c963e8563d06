/* OTLP as protobuf, over HTTP or gRPC. */
#include "core/net/otlp_envelope.h"
#include "core/net/protobuf.h"
#include "outputs/kinds/otlp_record.h"
#include "outputs/kinds/otlp_value.h"
#include "outputs/transports/grpc.h"

enum { PROTOCOL_HTTP, PROTOCOL_GRPC };

struct otlp_config {
    int protocol;
};

static const struct option_spec options[] = {
    { .key = "protocol",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct otlp_config, protocol),
      .fallback = "http",
      .choices = (const char *const[]){ "http", "grpc", NULL },
      .help = "Either carries protobuf" },
    { 0 },
};

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    struct buffer *out = &destination->entry;
    struct attr mark;
    /* Only the shared attributes can have the mark. */
    bool came_as_otlp =
        record_find_envelope(&(struct record){ .source_attrs = record->source_attrs }, SPAN(OTLP_KEY_MARK), &mark);
    size_t start = protobuf_open(out, 2);
    bool has_id = came_as_otlp ? otlp_restore_record(destination, record) : otlp_map_record(destination, record);
    if (!has_id && destination->config->record_id)
        otlp_put_pair(out, LOG_ATTRIBUTES, SPAN(OTLP_RECORD_ID), ATTR_STRING, place->ref);
    if (record->truncated)
        otlp_put_pair(out, LOG_ATTRIBUTES, SPAN("logyard.truncated"), ATTR_BOOL, SPAN("true"));
    protobuf_close(out, start);
}

/* Only neighbours share a resource or a scope, so the records stay in order. */
static void assemble(const struct parcel *parcel, struct buffer *body) {
    struct span open_resource = { 0 };
    size_t start = 0;
    buffer_reserve(body, parcel->size);
    for (size_t next = 0; next < parcel->entries.count;) {
        struct wire_reader group = { .rest = parcel_group(parcel, next) };
        struct span resource = wire_get_bytes(&group), records = parcel_take_run(parcel, &next);
        if (!start || !span_equal(resource, open_resource)) {
            if (start)
                protobuf_close(body, start);
            start = protobuf_open(body, 1);
            buffer_append(body, open_resource = resource);
        }
        wire_put_varint(body, 2 << 3 | PROTOBUF_BYTES);
        wire_put_varint(body, group.rest.size + records.size);
        buffer_append(body, group.rest);
        buffer_append(body, records);
    }
    protobuf_close(body, start);
}

/* A partial success is never sent again: the server has kept the rest. */
static enum fate read_success(const struct output_config *config, struct parcel *parcel, long status, struct span body,
                              struct error *reason) {
    bool failed = false;
    struct wire_reader partial = { .rest = protobuf_find_bytes(body, 1, &failed) };
    (void)config, (void)status, (void)reason;
    for (struct protobuf_field field; !failed && protobuf_next(&partial, &field);) {
        if (field.number == 1 && field.value <= INT64_MAX)
            parcel->rejected = field.value;
        else if (field.number == 2)
            error_format(&parcel->refusal, "%.*s", SPAN_FORMAT(field.bytes));
    }
    if (parcel->rejected)
        error_prefix(&parcel->refusal, "a partial success, which does not say for which records: ");
    return FATE_DELIVERED;
}

static struct span read_failure(struct span body) {
    bool failed = false;
    struct span message = protobuf_find_bytes(body, 2, &failed);
    return failed ? body : message;
}

static int open_otlp(struct destination *destination, struct error *error) {
    static const struct http_dialect dialect = {
        "application/x-protobuf", "/v1/logs", HTTP_PASSING_STATUSES, assemble, read_success, read_failure
    };
    const struct otlp_config *config = destination->config->own;
    return config->protocol == PROTOCOL_GRPC
               ? grpc_transport_open(destination, &dialect, "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
                                     error)
               : http_transport_open(destination, &dialect, SPAN(""), error);
}

const struct output_kind otlp_output = {
    .name = "otlp",
    .options = options,
    .config_size = sizeof(struct otlp_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .open = open_otlp,
    .encode = encode,
};
