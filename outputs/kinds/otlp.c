/* The otlp output sends records as OTLP's protobuf, over HTTP or gRPC. */
#include "core/net/protocol/protobuf.h"
#include "core/record/otlp_envelope.h"
#include "outputs/kinds/otlp_record.h"
#include "outputs/kinds/otlp_value.h"
#include "outputs/transports/grpc.h"

#define USUAL_OVERHEAD 128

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
      .help = "Whether to send over HTTP or gRPC; both carry protobuf" },
    { 0 },
};

static bool came_as_otlp(const struct destination *destination, const struct record *record) {
    const struct otlp_memo *last_mapped = destination->state;
    struct attr mark;
    /* Only the shared attributes can have the mark. */
    return !span_equal(record->source_attrs, buffer_span(&last_mapped->source_attrs)) &&
           record_find_envelope(&(struct record){ .source_attrs = record->source_attrs }, SPAN(OTLP_KEY_MARK), &mark);
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    struct buffer *out = &destination->entry;
    struct protobuf_opening start = protobuf_open(out, 2, record->message.size + USUAL_OVERHEAD);
    bool has_id = came_as_otlp(destination, record) ? otlp_restore_record(destination, record)
                                                    : otlp_map_record(destination, record);
    if (!has_id && destination->config->record_id)
        otlp_put_pair(out, LOG_ATTRIBUTES, SPAN(OTLP_RECORD_ID), ATTR_STRING, place->ref);
    if (record->truncated)
        otlp_put_pair(out, LOG_ATTRIBUTES, SPAN("logyard.truncated"), ATTR_BOOL, SPAN("true"));
    protobuf_close(out, start);
}

static struct span resource_of(const struct output_batch *batch, size_t index, struct span *scope) {
    struct wire_reader group = { .rest = output_batch_group(batch, index) };
    struct span resource = wire_get_bytes(&group);
    *scope = group.rest;
    return resource;
}

/*
 * Moves `*next` past the runs that share its resource, and returns their size as ScopeLogs fields. It appends them to
 * `body` unless that is NULL.
 */
static size_t take_scopes(const struct output_batch *batch, size_t *next, struct body *body) {
    struct span scope, resource = resource_of(batch, *next, &scope);
    size_t size = 0;
    while (*next < batch->entries.count && span_equal(resource_of(batch, *next, &scope), resource)) {
        struct span records = output_batch_take_run(batch, next);
        size += protobuf_field_size(scope.size + records.size);
        if (!body)
            continue;
        protobuf_put_length(&body->envelope, 2, scope.size + records.size);
        buffer_append(&body->envelope, scope);
        body_borrow(body, records);
    }
    return size;
}

/* Only neighbours share a resource or a scope, so the records stay in order. */
static void assemble(struct destination *destination, struct output_batch *batch, struct body *body) {
    (void)destination;
    for (size_t next = 0; next < batch->entries.count;) {
        struct span scope, resource = resource_of(batch, next, &scope);
        protobuf_put_length(&body->envelope, 1, resource.size + take_scopes(batch, &(size_t){ next }, NULL));
        buffer_append(&body->envelope, resource);
        take_scopes(batch, &next, body);
    }
}

/* A partial success is never sent again: the server has kept the rest. */
static enum delivery read_answer(struct destination *destination, struct output_batch *batch,
                                 const struct http_answer *answer, struct error *reason) {
    (void)destination, (void)reason;
    if (answer->usual != DELIVERY_DONE)
        return answer->usual;
    bool failed = false;
    struct wire_reader partial = { .rest = protobuf_find_bytes(answer->body, 1, &failed) };
    for (struct protobuf_field field; !failed && protobuf_next(&partial, &field);) {
        if (field.number == 1 && field.value <= INT64_MAX)
            batch->rejected = field.value;
        else if (field.number == 2)
            error_format(&batch->refusal, "%.*s", SPAN_FORMAT(field.bytes));
    }
    if (batch->rejected)
        error_prefix(&batch->refusal, "a partial success, which does not say for which records: ");
    return DELIVERY_DONE;
}

static struct span read_failure(struct span body) {
    bool failed = false;
    struct span message = protobuf_find_bytes(body, 2, &failed);
    return failed ? body : message;
}

static int open_otlp(struct destination *destination, struct error *error) {
    static const struct http_dialect dialect = { "application/x-protobuf",   "/v1/logs",
                                                 HTTP_PASSING_STATUSES,      .assemble = assemble,
                                                 .read_answer = read_answer, .read_failure = read_failure };
    const struct otlp_config *config = destination->config->own;
    return config->protocol == PROTOCOL_GRPC ? grpc_transport_open(destination, &dialect, OTLP_GRPC_PATH, error)
                                             : http_transport_open(destination, &dialect, SPAN(""), error);
}

const struct output_kind otlp_output = {
    .name = "otlp",
    .options = options,
    .config_size = sizeof(struct otlp_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .state_size = sizeof(struct otlp_memo),
    .free_state = otlp_memo_free,
    .open = open_otlp,
    .encode = encode,
};
