#include "core/net/grpc_server.h"

#include "core/base/thread.h"
#include "core/base/vector.h"
#include "core/base/wire.h"
#include "core/net/http2.h"

#define MAX_CALLS 64
#define WINDOW_SIZE (1 << 20)
#define PREFIX_SIZE 5
#define STALLED_CALL_TIME MINUTE
#define CONTENT_TYPE "application/grpc"
#define NOT_HTTP2 "this port is for gRPC; send HTTP/1.1 to the one that is configured for it"

struct grpc_server {
    struct server_settings settings;
    const struct grpc_service *service;
    struct listener *listener;
    nghttp2_session_callbacks *callbacks;
    void (*on_closed)(void *owner);
};

/* What is left to send of the message that answers a call. */
struct reply {
    int32_t id;
    struct buffer unsent;
};

struct connection {
    struct grpc_server *server;
    struct stream *stream;
    nghttp2_session *session;
    VECTOR(struct grpc_call *) calls;
    VECTOR(struct reply) replies; /* kept until their HTTP/2 streams close, so MAX_CALLS at most */
    bool is_reading;              /* nghttp2 must not be asked to send from inside its callbacks */
    bool has_said_goodbye;
};

struct grpc_call {
    struct connection *connection; /* NULL once the client has gone */
    struct budget *budget;
    int32_t id;
    struct address_text peer;
    struct buffer body;
    size_t held;
    enum compression compression;
    bool has_path, has_type, has_unknown_encoding, is_admitted, is_serving;
};

static void free_call(struct grpc_call *call) {
    budget_hold(call->budget, &call->held, 0);
    buffer_free(&call->body);
    free(call);
}

static struct grpc_call *find_call(const struct connection *connection, int32_t id) {
    VECTOR_EACH (call, &connection->calls)
        if ((*call)->id == id)
            return *call;
    return NULL;
}

/* Removes a call from its connection, and frees it unless it is being served. */
static void detach(struct connection *connection, struct grpc_call *call) {
    ASSERT(call->connection == connection);
    size_t at = 0;
    while (connection->calls.items[at] != call)
        at++;
    VECTOR_REMOVE(&connection->calls, at, 1);
    call->connection = NULL;
    if (!call->is_serving)
        free_call(call);
}

static void flush(struct connection *connection) {
    ASSERT(!connection->is_reading);
    bool is_serving = false, is_receiving = false;
    VECTOR_EACH (call, &connection->calls)
        *((*call)->is_serving ? &is_serving : &is_receiving) = true;
    if (stream_is_closing(connection->stream) && !connection->has_said_goodbye) {
        nghttp2_submit_goaway(connection->session, 0, nghttp2_session_get_last_proc_stream_id(connection->session),
                              NGHTTP2_NO_ERROR, NULL, 0);
        connection->has_said_goodbye = true;
    }
    SCOPED_BUFFER struct buffer frames = { 0 };
    int status = http2_take_frames(connection->session, &frames);
    stream_send(connection->stream, buffer_span(&frames));
    stream_set_busy(connection->stream, is_serving);
    stream_set_deadline(connection->stream, is_receiving && !is_serving ? STALLED_CALL_TIME : 0);
    if (status < 0 ||
        !(nghttp2_session_want_read(connection->session) || nghttp2_session_want_write(connection->session)))
        stream_end(connection->stream);
}

static nghttp2_nv header(const char *name, const char *value) {
    return (nghttp2_nv){ (uint8_t *)name, (uint8_t *)value, strlen(name), strlen(value), NGHTTP2_NV_FLAG_NONE };
}

static struct reply *find_reply(const struct connection *connection, int32_t id) {
    VECTOR_EACH (reply, &connection->replies)
        if (reply->id == id)
            return reply;
    return NULL;
}

static ssize_t read_reply(nghttp2_session *session, int32_t id, uint8_t *to, size_t room, uint32_t *flags,
                          nghttp2_data_source *source, void *connection) {
    struct reply *reply = find_reply(connection, id);
    (void)source;
    if (!reply)
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    size_t size = MIN(room, reply->unsent.size);
    memcpy(to, reply->unsent.data, size);
    buffer_consume(&reply->unsent, size);
    if (!reply->unsent.size) {
        *flags |= NGHTTP2_DATA_FLAG_EOF | NGHTTP2_DATA_FLAG_NO_END_STREAM;
        nghttp2_submit_trailer(session, id, (nghttp2_nv[]){ header("grpc-status", "0") }, 1);
    }
    return (ssize_t)size;
}

static void submit_answer(const struct grpc_call *call, enum rpc_code code, const char *reason) {
    SCOPED_BUFFER struct buffer message = { 0 };
    SCOPED_MEMORY char *number = memory_format("%d", code);
    for (const char *c = reason; *c; c++)
        buffer_format(&message, *c < ' ' || *c > '~' || *c == '%' ? "%%%02X" : "%c", (unsigned char)*c);
    nghttp2_nv headers[] = { header(":status", call->has_type ? "200" : "415"), header("content-type", CONTENT_TYPE),
                             header("grpc-accept-encoding", "gzip,deflate,zstd"), header("grpc-status", number),
                             header("grpc-message", buffer_string(&message)) };
    nghttp2_data_provider reply = { .read_callback = read_reply };
    nghttp2_submit_response(call->connection->session, call->id, headers, COUNT_OF(headers) - (code == RPC_OK ? 2 : 0),
                            code == RPC_OK ? &reply : NULL);
}

static void respond(struct grpc_call *call, enum rpc_code code, const char *reason) {
    struct connection *connection = call->connection;
    if (!connection) {
        free_call(call);
        return;
    }
    submit_answer(call, code, reason);
    call->is_serving = false;
    detach(connection, call);
    if (!connection->is_reading)
        flush(connection);
}

void grpc_reply(struct grpc_call *call, struct span message) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(call->is_serving);
    if (call->connection) {
        struct reply reply = { .id = call->id };
        buffer_push(&reply.unsent, 0);
        wire_put32(&reply.unsent, __builtin_bswap32((uint32_t)message.size));
        buffer_append(&reply.unsent, message);
        VECTOR_PUSH(&call->connection->replies, reply);
    }
    respond(call, RPC_OK, "");
}

void grpc_fail(struct grpc_call *call, enum rpc_code code, const char *reason) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(call->is_serving);
    respond(call, code, reason);
}

const char *grpc_peer(const struct grpc_call *call) {
    return call->peer.text;
}

static void refuse(struct grpc_call *call, enum rpc_code code, const char *reason) {
    const struct grpc_server *server = call->connection->server;
    server->service->refused(server->settings.owner, grpc_peer(call), code, reason);
    respond(call, code, reason);
}

static int on_begin(nghttp2_session *session, const nghttp2_frame *frame, void *state) {
    struct connection *connection = state;
    const struct server_settings *settings = &connection->server->settings;
    (void)session;
    if (frame->hd.type != NGHTTP2_HEADERS || frame->headers.cat != NGHTTP2_HCAT_REQUEST)
        return 0;
    struct grpc_call *call = memory_zeroed(sizeof *call);
    *call = (struct grpc_call){ connection, settings->budget, frame->hd.stream_id,
                                stream_peer_address(connection->stream), .is_admitted = !settings->access->token };
    VECTOR_PUSH(&connection->calls, call);
    return 0;
}

static int on_header(nghttp2_session *session, const nghttp2_frame *frame, const uint8_t *name_data, size_t name_size,
                     const uint8_t *value_data, size_t value_size, uint8_t flags, void *state) {
    const struct connection *connection = state;
    struct grpc_call *call = find_call(connection, frame->hd.stream_id);
    struct span name = { (const char *)name_data, name_size }, value = { (const char *)value_data, value_size };
    (void)session, (void)flags;
    if (!call)
        return 0;
    if (span_equal(name, SPAN(":path")))
        call->has_path = span_equal(value, span_of(connection->server->service->path));
    else if (span_equal(name, SPAN("content-type")))
        call->has_type = span_starts_with(value, SPAN(CONTENT_TYPE));
    else if (span_equal(name, SPAN("authorization")))
        call->is_admitted = listener_access_admits(connection->server->settings.access, value);
    else if (span_equal(name, SPAN("grpc-encoding")))
        call->has_unknown_encoding = !compression_from_name(value, &call->compression);
    return 0;
}

static size_t declared_size(const struct grpc_call *call) {
    return call->body.size < PREFIX_SIZE ? 0 : __builtin_bswap32(wire_load32(call->body.data + 1));
}

static int on_body(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *data, size_t size, void *state) {
    const struct connection *connection = state;
    struct grpc_call *call = find_call(connection, id);
    size_t limit = connection->server->settings.max_body_size;
    (void)session, (void)flags;
    if (!call)
        return 0;
    buffer_append(&call->body, (struct span){ (const char *)data, size });
    if (declared_size(call) > limit || call->body.size > limit + PREFIX_SIZE) {
        SCOPED_MEMORY char *reason =
            memory_format(SERVER_TOO_LARGE, budget_describe_request_limit(call->budget, limit).text);
        refuse(call, RPC_RESOURCE_EXHAUSTED, reason);
    } else if (!budget_hold(call->budget, &call->held, call->body.size)) {
        refuse(call, RPC_UNAVAILABLE, SERVER_MEMORY_FULL);
    }
    return 0;
}

static void serve(struct grpc_call *call) {
    ASSERT(!call->is_serving);
    const struct grpc_server *server = call->connection->server;
    bool is_compressed = span_at(buffer_span(&call->body), 0);
    if (call->body.size != PREFIX_SIZE + declared_size(call)) {
        refuse(call, RPC_INTERNAL, "the request must hold exactly one message, of the length that it states");
    } else if (is_compressed && call->has_unknown_encoding) {
        refuse(call, RPC_UNIMPLEMENTED, "the grpc-encoding must be gzip, deflate, zstd or none");
    } else if (is_compressed && call->compression == COMPRESSION_NONE) {
        refuse(call, RPC_INTERNAL, "the message is marked as compressed, but no grpc-encoding is named");
    } else {
        call->is_serving = true;
        server->service->serve(server->settings.owner, call, span_skip(buffer_span(&call->body), PREFIX_SIZE),
                               is_compressed ? call->compression : COMPRESSION_NONE);
    }
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame, void *state) {
    const struct connection *connection = state;
    struct grpc_call *call = find_call(connection, frame->hd.stream_id);
    (void)session;
    if (!call || call->is_serving || (frame->hd.type != NGHTTP2_HEADERS && frame->hd.type != NGHTTP2_DATA))
        return 0;
    /* Some clients miss an answer that comes before they have begun to send, so a refusal waits for the first data. */
    if (frame->hd.type == NGHTTP2_HEADERS && !(frame->hd.flags & NGHTTP2_FLAG_END_STREAM))
        return 0;
    if (!call->has_type) {
        refuse(call, RPC_INVALID_ARGUMENT, "this port is for gRPC: the content-type must be " CONTENT_TYPE);
    } else if (!call->is_admitted) {
        refuse(call, RPC_UNAUTHENTICATED, LISTENER_ACCESS_REFUSAL);
    } else if (!call->has_path) {
        SCOPED_MEMORY char *reason = memory_format("the only method here is %s", connection->server->service->path);
        refuse(call, RPC_UNIMPLEMENTED, reason);
    } else if (frame->hd.flags & NGHTTP2_FLAG_END_STREAM) {
        serve(call);
    }
    return 0;
}

static int on_call_closed(nghttp2_session *session, int32_t id, uint32_t reason, void *state) {
    struct connection *connection = state;
    struct grpc_call *call = find_call(connection, id);
    struct reply *reply = find_reply(connection, id);
    (void)session, (void)reason;
    if (call)
        detach(connection, call);
    if (reply) {
        buffer_free(&reply->unsent);
        *reply = connection->replies.items[--connection->replies.count];
    }
    return 0;
}

static void *on_open(void *owner, struct stream *stream) {
    static const nghttp2_settings_entry settings[] = { { NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, MAX_CALLS },
                                                       { NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, WINDOW_SIZE } };
    struct connection *connection = memory_zeroed(sizeof *connection);
    *connection = (struct connection){ .server = owner, .stream = stream };
    nghttp2_session_server_new(&connection->session, connection->server->callbacks, connection);
    nghttp2_submit_settings(memory_checked(connection->session), 0, settings, COUNT_OF(settings));
    nghttp2_session_set_local_window_size(connection->session, 0, 0, 4 * WINDOW_SIZE);
    return connection;
}

static void on_data(void *state, struct span bytes) {
    struct connection *connection = state;
    connection->is_reading = true;
    ssize_t result = nghttp2_session_mem_recv(connection->session, (const uint8_t *)bytes.data, bytes.size);
    connection->is_reading = false;
    if (result == NGHTTP2_ERR_BAD_CLIENT_MAGIC) {
        connection->server->service->refused(connection->server->settings.owner, stream_peer(connection->stream),
                                             RPC_INVALID_ARGUMENT, NOT_HTTP2);
        /* The status is 404, because a sender takes 400 for a fault of its records and drops them. */
        stream_send(
            connection->stream,
            SPAN("HTTP/1.1 404 Not Found\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n" NOT_HTTP2 "\n"));
    } else {
        flush(connection);
    }
    if (result < 0)
        stream_end(connection->stream);
}

static void on_stream_closed(void *state) {
    struct connection *connection = state;
    while (connection->calls.count)
        detach(connection, connection->calls.items[0]);
    nghttp2_session_del(connection->session);
    VECTOR_FREE(&connection->calls);
    VECTOR_EACH (reply, &connection->replies)
        buffer_free(&reply->unsent);
    VECTOR_FREE(&connection->replies);
    free(connection);
}

struct grpc_server *grpc_server_start(const struct server_settings *settings, const struct grpc_service *service,
                                      int fd) {
    ASSERT(thread_is(THREAD_MAIN));
    static const struct stream_handler handler = {
        .open = on_open, .data = on_data, .closed = on_stream_closed, .is_unthrottled = true, .tls_protocol = "h2"
    };
    struct grpc_server *server = memory_zeroed(sizeof *server);
    *server = (struct grpc_server){ .settings = *settings, .service = service };
    nghttp2_session_callbacks_new(&server->callbacks);
    nghttp2_session_callbacks_set_on_begin_headers_callback(memory_checked(server->callbacks), on_begin);
    nghttp2_session_callbacks_set_on_header_callback(server->callbacks, on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(server->callbacks, on_body);
    nghttp2_session_callbacks_set_on_frame_recv_callback(server->callbacks, on_frame);
    nghttp2_session_callbacks_set_on_stream_close_callback(server->callbacks, on_call_closed);
    server->listener = listener_start(settings->loop, fd, settings->budget, &handler, server);
    listener_use_tls(server->listener, settings->access->tls);
    return server;
}

static void on_listener_closed(void *owner) {
    struct grpc_server server = *(struct grpc_server *)owner;
    free(owner);
    nghttp2_session_callbacks_del(server.callbacks);
    server.on_closed(server.settings.owner);
}

void grpc_server_close(struct grpc_server *server, void (*on_closed)(void *owner)) {
    ASSERT(thread_is(THREAD_MAIN));
    server->on_closed = on_closed;
    listener_close(server->listener, on_listener_closed);
}
