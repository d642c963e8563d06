#include "outputs/transports/grpc.h"

#include "core/net/http2.h"
#include "core/net/protocol/protobuf.h"
#include "core/net/url.h"
#include "core/text/base64.h"
#include "core/text/decompress.h"
#include "core/text/number.h"
#include "outputs/secrets.h"
#include "outputs/transports/connection.h"

#define PREFIX_SIZE 5
#define ANSWER_MAX_SIZE (4 * MIB)
/* The codes to retry: those that OTLP calls retryable, and those for wrong credentials or a wrong port. */
#define PASSING_CODES "1 4 7 10 11 12 14 15 16"

enum { CODE_PERMISSION_DENIED = 7, CODE_RESOURCE_EXHAUSTED = 8, CODE_UNIMPLEMENTED = 12, CODE_UNAUTHENTICATED = 16 };

struct call {
    struct output_batch *batch; /* NULL once the batch is settled */
    struct body body;
    struct body_reader upload;
    char prefix[PREFIX_SIZE];
    size_t sent; /* bytes of the prefix and the body */
    struct buffer answer, message, details;
    uint64_t http_status, code;
    bool has_code;
};

struct grpc_connection {
    struct connection connection;
    const struct http_dialect *dialect;
    const char *method;
    nghttp2_session *session;
    VECTOR(struct call *) calls;
};

static struct grpc_connection *grpc_of(struct connection *connection) {
    return (struct grpc_connection *)connection;
}

/* Returns the delay of a RetryInfo among a google.rpc.Status's details, or -1. */
static int64_t find_retry_delay(struct span status) {
    struct wire_reader details = { .rest = status };
    bool failed = false;
    for (struct span any; protobuf_next_bytes(&details, 3, &any);) {
        if (!span_ends_with(protobuf_find_bytes(any, 1, &failed), SPAN("/google.rpc.RetryInfo")))
            continue;
        struct wire_reader duration = { .rest = protobuf_find_bytes(protobuf_find_bytes(any, 2, &failed), 1, &failed) };
        int64_t delay = 0;
        for (struct protobuf_field field; protobuf_next(&duration, &field) && field.number <= 2;)
            delay += field.number == 1 ? (int64_t)MIN(field.value, DAY / SECOND) * SECOND
                                       : (int64_t)MIN(field.value, SECOND);
        return MIN(delay, DAY);
    }
    return -1;
}

/* One code stands both for a message over the server's limit and for a server that is short of memory. */
static bool speaks_of_size(const char *message) {
    return strcasestr(message, "larger than") || strcasestr(message, "too large") ||
           strcasestr(message, "maximum size");
}

static enum delivery judge(const struct grpc_connection *grpc, struct call *call, struct error *reason) {
    const struct output_config *config = grpc->connection.destination->config;
    /* Whatever answered is not the service, and has not seen the records. */
    if (!call->has_code)
        return error_set(reason, call->http_status == 413 ? DELIVERY_TOO_LARGE : DELIVERY_RETRY,
                         "HTTP %llu without a gRPC status", (unsigned long long)call->http_status);
    if (call->code == 0) {
        SCOPED_BUFFER struct buffer unpacked = { 0 };
        struct span answer = span_skip(buffer_span(&call->answer), PREFIX_SIZE);
        if (answer.size && call->answer.data[0] &&
            decompress_all(COMPRESSION_GZIP, answer, ANSWER_MAX_SIZE, &unpacked) == 0)
            answer = buffer_span(&unpacked);
        return grpc->dialect->read_answer(grpc->connection.destination, call->batch,
                                          &(struct http_answer){ 200, answer, DELIVERY_DONE }, reason);
    }
    int64_t delay = find_retry_delay(buffer_span(&call->details));
    bool is_denied = call->code == CODE_PERMISSION_DENIED || call->code == CODE_UNAUTHENTICATED;
    error_format(reason, "gRPC status %llu%s: %s", (unsigned long long)call->code,
                 is_denied ? " (check the credentials)" : "", buffer_string(&call->message));
    call->batch->retry_after = MAX(delay, 0);
    if (output_config_retries(config, PASSING_CODES, (long)call->code))
        return is_denied || call->code == CODE_UNIMPLEMENTED ? DELIVERY_RETRY : DELIVERY_BUSY;
    if (call->code != CODE_RESOURCE_EXHAUSTED)
        return DELIVERY_REJECTED;
    return delay >= 0 ? DELIVERY_BUSY : speaks_of_size(reason->text) ? DELIVERY_TOO_LARGE : DELIVERY_FAILED;
}

static void settle(struct grpc_connection *grpc, struct call *call, enum delivery delivery, const char *reason) {
    transport_settle(&grpc->connection.transport, call->batch, delivery, reason);
    call->batch = NULL;
}

static void free_call(struct grpc_connection *grpc, struct call *call) {
    size_t index = 0;
    while (grpc->calls.items[index] != call)
        index++;
    VECTOR_REMOVE(&grpc->calls, index, 1);
    body_free(&call->body);
    buffer_free(&call->answer);
    buffer_free(&call->message);
    buffer_free(&call->details);
    free(call);
}

static int on_header(nghttp2_session *session, const nghttp2_frame *frame, const uint8_t *name_bytes, size_t name_size,
                     const uint8_t *value_bytes, size_t value_size, uint8_t flags, void *unused) {
    struct call *call = nghttp2_session_get_stream_user_data(session, frame->hd.stream_id);
    struct span name = { (const char *)name_bytes, name_size }, value = { (const char *)value_bytes, value_size };
    (void)flags, (void)unused;
    if (call && span_equal(name, SPAN(":status")))
        number_parse_unsigned(value, &call->http_status);
    else if (call && span_equal(name, SPAN("grpc-status")))
        call->has_code = number_parse_unsigned(value, &call->code);
    else if (call && span_equal(name, SPAN("grpc-message")) && !call->message.size)
        url_decode(&call->message, value, false);
    else if (call && span_equal(name, SPAN("grpc-status-details-bin")) && !call->details.size)
        base64_decode(&call->details, value);
    return 0;
}

static int on_data(nghttp2_session *session, uint8_t flags, int32_t stream, const uint8_t *bytes, size_t size,
                   void *unused) {
    struct call *call = nghttp2_session_get_stream_user_data(session, stream);
    (void)flags, (void)unused;
    if (call)
        buffer_append(&call->answer,
                      (struct span){ (const char *)bytes, MIN(size, ANSWER_MAX_SIZE - call->answer.size) });
    return 0;
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame, void *grpc) {
    struct call *call = nghttp2_session_get_stream_user_data(session, frame->hd.stream_id);
    struct error reason = { "" };
    if (!call || !call->batch || frame->hd.type > NGHTTP2_HEADERS || !(frame->hd.flags & NGHTTP2_FLAG_END_STREAM))
        return 0;
    settle(grpc, call, judge(grpc, call, &reason), reason.text);
    if (call->sent < PREFIX_SIZE + body_size(&call->body))
        nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, frame->hd.stream_id, NGHTTP2_CANCEL);
    return 0;
}

static int on_stream_closed(nghttp2_session *session, int32_t stream, uint32_t code, void *grpc) {
    struct call *call = nghttp2_session_get_stream_user_data(session, stream);
    SCOPED_MEMORY char *reason = memory_format("it reset the call: %s", nghttp2_http2_strerror(code));
    if (call && call->batch)
        settle(grpc, call, DELIVERY_RETRY, reason);
    if (call)
        free_call(grpc, call);
    return 0;
}

static ssize_t read_body(nghttp2_session *session, int32_t stream, uint8_t *to, size_t room, uint32_t *flags,
                         nghttp2_data_source *source, void *unused) {
    struct call *call = source->ptr;
    struct span prefix = span_first(span_skip((struct span){ call->prefix, PREFIX_SIZE }, call->sent), room);
    (void)session, (void)stream, (void)unused;
    if (!call->batch) /* The body's pieces have gone with the settled batch. */
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    memcpy(to, prefix.data, prefix.size);
    size_t size = prefix.size + body_read(&call->body, &call->upload, (char *)to + prefix.size, room - prefix.size);
    if ((call->sent += size) == PREFIX_SIZE + body_size(&call->body))
        *flags |= NGHTTP2_DATA_FLAG_EOF;
    return (ssize_t)size;
}

static int write_frames(struct grpc_connection *grpc, struct error *error) {
    SCOPED_BUFFER struct buffer frames = { 0 };
    int status = http2_take_frames(grpc->session, &frames);
    if (frames.size)
        client_connection_send(&grpc->connection.client, buffer_span(&frames));
    return status < 0 ? error_set(error, -EPROTO, "HTTP/2 failed: %s", nghttp2_strerror(status)) : 0;
}

static int begin(struct connection *connection, int64_t deadline, struct error *error) {
    nghttp2_session_callbacks *callbacks = NULL;
    (void)deadline;
    nghttp2_session_callbacks_new(&callbacks);
    nghttp2_session_callbacks_set_on_header_callback(memory_checked(callbacks), on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_closed);
    nghttp2_session_client_new(&grpc_of(connection)->session, callbacks, connection);
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_submit_settings(memory_checked(grpc_of(connection)->session), NGHTTP2_FLAG_NONE,
                            &(nghttp2_settings_entry){ NGHTTP2_SETTINGS_ENABLE_PUSH, 0 }, 1);
    return write_frames(grpc_of(connection), error);
}

static void make_body(const struct grpc_connection *grpc, struct call *call, bool is_packed) {
    grpc->dialect->assemble(grpc->connection.destination, call->batch, &call->body);
    if (is_packed)
        body_compress(&call->body);
    uint32_t size = htobe32((uint32_t)body_size(&call->body));
    call->prefix[0] = (char)is_packed;
    memcpy(call->prefix + 1, &size, sizeof size);
}

static int list_headers(const struct grpc_connection *grpc, string_list *out, struct error *error) {
    const struct output_config *config = grpc->connection.destination->config;
    SCOPED_MEMORY char *timeout = memory_format("%lldm", (long long)MAX(config->timeout / MILLISECOND, 1));
    const char *const headers[][2] = {
        { ":method", "POST" },
        { ":scheme", grpc->connection.tls ? "https" : "http" },
        { ":authority", grpc->connection.address },
        { ":path", grpc->method },
        { "content-type", "application/grpc" },
        { "te", "trailers" },
        { "user-agent", "logyard/" LOGYARD_VERSION },
        { "grpc-timeout", timeout },
        { "grpc-encoding", config->compression == COMPRESSION_GZIP ? "gzip" : "identity" },
    };
    for (size_t i = 0; i < 2 * COUNT_OF(headers); i++)
        VECTOR_PUSH(out, memory_string(span_of(headers[i / 2][i % 2])));
    return secrets_list_headers(config, out, error);
}

static int send_batch(struct connection *connection, struct output_batch *batch, struct error *error) {
    struct grpc_connection *grpc = grpc_of(connection);
    SCOPED_STRINGS string_list texts = { 0 };
    int status = list_headers(grpc, &texts, error);
    if (status < 0)
        return status;
    SCOPED_MEMORY nghttp2_nv *headers = memory_zeroed(texts.count / 2 * sizeof *headers);
    for (size_t i = 0; i + 1 < texts.count; i += 2)
        headers[i / 2] = (nghttp2_nv){ (uint8_t *)texts.items[i], (uint8_t *)texts.items[i + 1], strlen(texts.items[i]),
                                       strlen(texts.items[i + 1]), NGHTTP2_NV_FLAG_NONE };
    struct call *call = memory_zeroed(sizeof *call);
    call->batch = batch;
    VECTOR_PUSH(&grpc->calls, call);
    make_body(grpc, call, connection->destination->config->compression == COMPRESSION_GZIP);
    status = nghttp2_submit_request(grpc->session, NULL, headers, texts.count / 2,
                                    &(nghttp2_data_provider){ { .ptr = call }, read_body }, call);
    return status < 0 ? error_set(error, -EPROTO, "HTTP/2 failed: %s", nghttp2_strerror(status))
                      : write_frames(grpc, error);
}

static int advance(struct connection *connection, int status, struct error *error) {
    struct grpc_connection *grpc = grpc_of(connection);
    struct buffer *received = &connection->client.received;
    bool is_http1 = span_starts_with(buffer_span(received), SPAN("HTTP/1."));
    ssize_t taken =
        received->size ? nghttp2_session_mem_recv(grpc->session, (const uint8_t *)received->data, received->size) : 0;
    received->size = 0;
    if (is_http1)
        return error_set(error, -EPROTO, "it speaks HTTP/1, not gRPC; check the port, or set `protocol: http`");
    if (taken < 0)
        return error_set(error, -EPROTO, "HTTP/2 failed: %s", nghttp2_strerror((int)taken));
    if (status < 0 || (status = write_frames(grpc, error)) < 0 || nghttp2_session_check_request_allowed(grpc->session))
        return status;
    return connection->transport.in_flight.count && nghttp2_session_want_read(grpc->session)
               ? 0
               : error_set(
                     error, -ESHUTDOWN,
                     "it ended the HTTP/2 session; check that the port is for gRPC, and whether it needs https://");
}

static void end(struct connection *connection, bool is_polite) {
    struct grpc_connection *grpc = grpc_of(connection);
    (void)is_polite;
    nghttp2_session_del(grpc->session);
    grpc->session = NULL;
    while (grpc->calls.count)
        free_call(grpc, grpc->calls.items[0]);
    VECTOR_FREE(&grpc->calls);
}

int grpc_transport_open(struct destination *destination, const struct http_dialect *dialect, const char *method,
                        struct error *error) {
    static const struct connection_protocol protocol = {
        sizeof(struct grpc_connection), SOCK_STREAM, "h2", 0, begin, send_batch, advance, end
    };
    const struct output_config *config = destination->config;
    SCOPED_STRINGS string_list headers = { 0 };
    struct url url;
    url_parse(span_of(config->url), &url);
    SCOPED_MEMORY char *address = url_address(&url);
    int status = secrets_list_headers(config, &headers, error);
    if (status < 0 || (status = connection_open(destination, &protocol, address, url_has_scheme(&url, "https"),
                                                config->in_flight, error)) < 0)
        return status;
    struct grpc_connection *grpc = (struct grpc_connection *)destination->transport;
    grpc->dialect = dialect;
    grpc->method = method;
    destination->place = memory_format("grpc %.*s://%s", SPAN_FORMAT(url.scheme), address);
    return 0;
}
