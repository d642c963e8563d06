#include "inputs/push/push.h"

#include <snappy-c.h>

#include "core/base/library.h"
#include "inputs/otlp/http.h"
#include "inputs/push/decode.h"

#define FUNCTIONS(X) X(snappy_uncompress) X(snappy_uncompressed_length)

static struct { FUNCTIONS(LIBRARY_POINTER) } snappy;

static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
static struct library library = {
    .file = "libsnappy.so.1", .package = "libsnappy1v5", .names = names, .pointers = &snappy
};

static int unpack_snappy(struct intake_job *job, struct span packed, struct buffer *out) {
    size_t size = 0;
    int status = library_load(&library, &job->decoding.error);
    if (status < 0)
        return status;
    bool is_sound = snappy.snappy_uncompressed_length(packed.data, packed.size, &size) == SNAPPY_OK;
    if (is_sound && size > job->sink->max_request_size)
        return intake_refuse_unpacked(job);
    if (!is_sound || snappy.snappy_uncompress(packed.data, packed.size, buffer_reserve(out, size), &size) != SNAPPY_OK)
        return error_set(&job->decoding.error, -EBADMSG,
                         "the body is not a snappy block; for JSON, send Content-Type: application/json");
    out->size = size;
    return 0;
}

static bool is_marked_snappy(const struct http_exchange *exchange) {
    return span_equal_caseless(http_header(exchange, "content-encoding"), SPAN("snappy"));
}

/* VictoriaLogs takes each list as a URL argument or as a header. */
static struct span read_list(const struct http_exchange *exchange, const char *argument, const char *header,
                             struct buffer *out) {
    http_append_arguments(exchange, argument, out);
    if (!out->size && http_header(exchange, header).size)
        buffer_format(out, "%.*s,", SPAN_FORMAT(http_header(exchange, header)));
    return buffer_span(out);
}

static void add_extra_fields(struct decoding *decoding, const struct http_exchange *exchange) {
    SCOPED_BUFFER struct buffer list = { 0 }, attrs = { 0 };
    for (struct span extras = read_list(exchange, "extra_fields", "vl-extra-fields", &list); extras.size;) {
        struct span value = span_split(&extras, ','), key = span_split(&value, '=');
        if (key.size)
            attrs_append_string(&attrs, key, value);
    }
    buffer_append(&attrs, decoding->input_attrs);
    decoding->input_attrs = arena_copy(&decoding->batch->arena, buffer_span(&attrs));
}

static int decode_loki(struct intake_job *job, const struct http_exchange *exchange, struct span body) {
    SCOPED_BUFFER struct buffer unpacked = { 0 };
    add_extra_fields(&job->decoding, exchange);
    bool is_json = span_equal_caseless(http_media_type(exchange), SPAN("application/json"));
    bool is_snappy = body.size && (!is_json || is_marked_snappy(exchange));
    int status = is_snappy ? unpack_snappy(job, body, &unpacked) : 0;
    return status < 0 ? status
                      : (is_json ? loki_decode_json : loki_decode_protobuf)(&job->decoding,
                                                                            is_snappy ? buffer_span(&unpacked) : body);
}

static int decode_lines(struct intake_job *job, const struct http_exchange *exchange, struct span body) {
    SCOPED_BUFFER struct buffer unpacked = { 0 }, message_keys = { 0 }, time_keys = { 0 }, ignored_keys = { 0 };
    int status = is_marked_snappy(exchange) ? unpack_snappy(job, body, &unpacked) : 0;
    if (status < 0)
        return status;
    read_list(exchange, "_msg_field", "vl-msg-field", &message_keys);
    buffer_append(&message_keys, SPAN("_msg,"));
    if (!read_list(exchange, "_time_field", "vl-time-field", &time_keys).size)
        buffer_append(&time_keys, SPAN("_time,"));
    add_extra_fields(&job->decoding, exchange);
    SCOPED(object_mapper_free)
    struct object_mapper mapper = { .decoding = &job->decoding,
                                    .message_keys = buffer_span(&message_keys),
                                    .time_keys = buffer_span(&time_keys),
                                    .ignored_keys =
                                        read_list(exchange, "ignore_fields", "vl-ignore-fields", &ignored_keys) };
    uint64_t unparsed = 0;
    status = json_lines_decode(&mapper, is_marked_snappy(exchange) ? buffer_span(&unpacked) : body, &unparsed);
    counter_add(&job->sink->counters, COUNTER_UNPARSED, unparsed);
    return status;
}

/* Neither protocol has a partial success, so a request that gave no record is refused. */
static void respond(struct http_exchange *exchange, int status, const char *warning, bool is_stored) {
    if (is_stored)
        http_respond(exchange, &(struct http_response){ .status = status });
    else
        http_respond_text(exchange, 400, warning);
}

static void accept_loki(struct http_exchange *exchange, const char *warning, bool is_stored) {
    respond(exchange, 204, warning, is_stored);
}

static void accept_lines(struct http_exchange *exchange, const char *warning, bool is_stored) {
    respond(exchange, 200, warning, is_stored);
}

static void serve_loki(struct intake *intake, struct http_exchange *exchange) {
    static const struct http_protocol loki = { decode_loki, accept_loki, http_respond_text, "snappy" };
    http_intake_submit(intake, &loki, exchange);
}

static void serve_lines(struct intake *intake, struct http_exchange *exchange) {
    static const struct http_protocol lines = { decode_lines, accept_lines, http_respond_text, "snappy" };
    http_intake_submit(intake, &lines, exchange);
}

static const struct push_route {
    const char *path;
    void (*serve)(struct intake *intake, struct http_exchange *exchange);
} routes[] = {
    { "/loki/api/v1/push", serve_loki },
    { "/insert/loki/api/v1/push", serve_loki },
    { "/api/prom/push", serve_loki },
    { "/insert/jsonline", serve_lines },
    { "/v1/logs", otlp_http_serve },
    { "/otlp/v1/logs", otlp_http_serve },
    { "/insert/opentelemetry/v1/logs", otlp_http_serve },
};

static const struct push_route *find_route(const struct http_exchange *exchange) {
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (http_path_is(exchange, routes[i].path))
            return &routes[i];
    return NULL;
}

bool push_takes(const struct http_exchange *exchange) {
    return find_route(exchange) != NULL;
}

bool push_serve(struct intake *intake, struct http_exchange *exchange) {
    const struct push_route *route = find_route(exchange);
    if (route)
        route->serve(intake, exchange);
    else if (http_path_is(exchange, "/insert/ready"))
        http_respond(exchange, &(struct http_response){ 200, "application/json", .body = SPAN("{\"status\":\"ok\"}") });
    else if (http_path_is(exchange, "/insert/loki/ready") || http_path_is(exchange, "/ready"))
        http_respond_text(exchange, 200, "ready");
    else
        return false;
    return true;
}
