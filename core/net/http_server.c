#include "core/net/http_server.h"

#include <llhttp.h>

#include "core/base/thread.h"

#define HEAD_MAX_SIZE (96 * KIB)
#define STALLED_REQUEST_TIME MINUTE

struct http_server {
    struct server_settings settings;
    const struct http_handler *handler;
    struct listener *listener;
    llhttp_settings_t callbacks;
    struct error reason; /* why the request at hand is being refused */
    void (*on_closed)(void *owner);
};

struct http_connection {
    struct http_server *server;
    struct stream *stream;
    llhttp_t parser;
    struct http_exchange *exchange; /* the request that is being received or served, or NULL */
    struct buffer pipelined;        /* what came behind the request that is being served */
    size_t pipelined_held;
    int refusal; /* the status to refuse the request with, or 0 */
    bool is_parsing;
};

/* Notes the answer to a request that will not be read, and yields what stops the parser. */
#define refuse_with(connection, status, ...) \
    ((connection)->refusal = (status), error_set(&(connection)->server->reason, -1, __VA_ARGS__))

/* Whether the handler has the connection's request, and has yet to finish its answer. */
static bool is_serving(const struct http_connection *connection) {
    const struct http_exchange *exchange = connection->exchange;
    return exchange && (exchange->state == HTTP_SERVING || exchange->state == HTTP_STREAMING);
}

static void free_exchange(struct http_exchange *exchange) {
    budget_hold(exchange->budget, &exchange->held, 0);
    buffer_free(&exchange->body);
    buffer_free(&exchange->head);
    free(exchange);
}

static void begin_exchange(struct http_connection *connection) {
    connection->exchange = memory_zeroed(sizeof *connection->exchange);
    *connection->exchange =
        (struct http_exchange){ .connection = connection, .budget = connection->server->settings.budget, .method = "" };
    connection->exchange->peer = stream_peer_address(connection->stream);
}

static int on_begin(llhttp_t *parser) {
    begin_exchange(parser->data);
    return 0;
}

static int collect(struct http_connection *connection, struct buffer *into, struct span bytes) {
    struct http_exchange *exchange = connection->exchange;
    if (!budget_hold(exchange->budget, &exchange->held, exchange->head.size + exchange->body.size + bytes.size))
        return refuse_with(connection, 503, SERVER_MEMORY_FULL);
    buffer_append(into, bytes);
    return 0;
}

static int on_head_text(llhttp_t *parser, const char *data, size_t size) {
    struct http_connection *connection = parser->data;
    if (connection->exchange->state != HTTP_READING_HEAD) /* A chunked body's trailers are of no use here. */
        return 0;
    if (connection->exchange->head.size + size > HEAD_MAX_SIZE)
        return refuse_with(connection, 431, "the URL and headers exceed %zu bytes", HEAD_MAX_SIZE);
    return collect(connection, &connection->exchange->head, (struct span){ data, size });
}

static int on_head_text_end(llhttp_t *parser) {
    return on_head_text(parser, "", 1);
}

static int check_body_size(struct http_connection *connection, uint64_t size) {
    size_t limit = connection->server->settings.max_body_size;
    if (size <= limit)
        return 0;
    return refuse_with(connection, 413, SERVER_TOO_LARGE,
                       budget_describe_request_limit(connection->server->settings.budget, limit).text);
}

static int on_head_end(llhttp_t *parser) {
    struct http_connection *connection = parser->data;
    struct http_exchange *exchange = connection->exchange;
    parser->upgrade = 0; /* An offer of HTTP/2 is declined by answering as usual. */
    exchange->state = HTTP_READING_BODY;
    exchange->method = llhttp_method_name((llhttp_method_t)parser->method);
    exchange->query = span_until(buffer_span(&exchange->head), 0);
    exchange->path = span_split(&exchange->query, '?');
    exchange->takes_chunks = parser->http_major == 1 && parser->http_minor > 0;
    struct http_server *server = connection->server;
    if ((connection->refusal = server->handler->admit(server->settings.owner, exchange, &server->reason)))
        return -1;
    if (check_body_size(connection, parser->content_length) < 0)
        return -1;
    /* Pages that are never written cost nothing, so a false length holds no memory. */
    if (parser->content_length && parser->content_length <= MIB)
        buffer_reserve(&exchange->body, parser->content_length);
    if (span_equal_caseless(http_header(exchange, "expect"), SPAN("100-continue")))
        stream_send(connection->stream, SPAN("HTTP/1.1 100 Continue\r\n\r\n"));
    return 0;
}

static int on_body(llhttp_t *parser, const char *data, size_t size) {
    struct http_connection *connection = parser->data;
    struct buffer *body = &connection->exchange->body;
    return check_body_size(connection, body->size + size) < 0 ? -1
                                                              : collect(connection, body, (struct span){ data, size });
}

static int on_end(llhttp_t *parser) {
    struct http_connection *connection = parser->data;
    connection->exchange->keeps_alive = llhttp_should_keep_alive(parser);
    return HPE_PAUSED;
}

static void refuse(struct http_connection *connection) {
    const struct server_settings *settings = &connection->server->settings;
    if (!connection->exchange)
        begin_exchange(connection);
    if (!connection->refusal)
        error_format(&connection->server->reason,
                     "this is not HTTP/1.1 (%s); for gRPC or TLS use the port that is configured for it",
                     llhttp_get_error_reason(&connection->parser));
    connection->exchange->state = HTTP_SERVING;
    connection->server->handler->refuse(settings->owner, connection->exchange,
                                        connection->refusal ? connection->refusal : 400,
                                        connection->server->reason.text);
}

/* Parses requests until the answer to one has to be waited for, and returns the bytes that are left. */
static struct span parse(struct http_connection *connection, struct span bytes) {
    ASSERT(!connection->is_parsing);
    const struct server_settings *settings = &connection->server->settings;
    connection->is_parsing = true;
    while (bytes.size && !is_serving(connection)) {
        llhttp_errno_t result = llhttp_execute(&connection->parser, bytes.data, bytes.size);
        if (result != HPE_PAUSED) {
            bytes.size = 0;
            if (result != HPE_OK)
                refuse(connection);
            break;
        }
        bytes = span_between(llhttp_get_error_pos(&connection->parser), span_end(bytes));
        bytes.size = connection->exchange->keeps_alive ? bytes.size : 0;
        llhttp_resume(&connection->parser);
        connection->exchange->state = HTTP_SERVING;
        connection->server->handler->serve(settings->owner, connection->exchange);
    }
    connection->is_parsing = false;
    stream_hold(connection->stream, is_serving(connection));
    stream_set_deadline(connection->stream, connection->exchange && !is_serving(connection) ? STALLED_REQUEST_TIME : 0);
    return bytes;
}

static void on_data(void *state, struct span bytes) {
    struct http_connection *connection = state;
    struct buffer previous = connection->pipelined; /* `bytes` may point into this buffer. */
    connection->pipelined = (struct buffer){ 0 };
    struct span rest = parse(connection, bytes);
    if (!budget_hold(connection->server->settings.budget, &connection->pipelined_held, rest.size))
        connection->exchange->keeps_alive = false; /* The client sends the unanswered requests again. */
    else if (rest.size)
        buffer_append(&connection->pipelined, rest);
    buffer_free(&previous);
}

static void *on_open(void *owner, struct stream *stream) {
    struct http_connection *connection = memory_zeroed(sizeof *connection);
    connection->server = owner;
    connection->stream = stream;
    llhttp_init(&connection->parser, HTTP_REQUEST, &connection->server->callbacks);
    connection->parser.data = connection;
    return connection;
}

/*
 * Finds out whether a client that has closed its side has gone, or just has no more to say. The start of the response
 * is sent ahead, and a client that has gone replies to it with a reset.
 */
static void on_hung_up(void *state) {
    struct http_connection *connection = state;
    ASSERT(is_serving(connection));
    if (connection->exchange->state == HTTP_STREAMING)
        stream_abort(connection->stream);
    else
        stream_send(connection->stream, SPAN(HTTP_RESPONSE_START));
    connection->exchange->has_sent_version = true;
}

static void on_sent(void *state) {
    struct http_exchange *exchange = ((struct http_connection *)state)->exchange;
    if (exchange && exchange->watcher)
        exchange->watcher->on_sent(exchange->watcher);
}

static void on_stream_closed(void *state) {
    struct http_connection *connection = state;
    struct http_watcher *watcher = connection->exchange ? connection->exchange->watcher : NULL;
    if (is_serving(connection))
        connection->exchange->connection = NULL;
    else if (connection->exchange)
        free_exchange(connection->exchange);
    if (watcher)
        watcher->on_gone(watcher);
    budget_hold(connection->server->settings.budget, &connection->pipelined_held, 0);
    buffer_free(&connection->pipelined);
    free(connection);
}

struct http_server *http_server_start(const struct server_settings *settings, const struct http_handler *handler,
                                      int fd) {
    ASSERT(thread_is(THREAD_MAIN));
    static const struct stream_handler streams = { .open = on_open,
                                                   .data = on_data,
                                                   .sent = on_sent,
                                                   .hung_up = on_hung_up,
                                                   .closed = on_stream_closed,
                                                   .is_unthrottled = true };
    struct http_server *server = memory_zeroed(sizeof *server);
    server->settings = *settings;
    server->handler = handler;
    server->callbacks = (llhttp_settings_t){
        .on_message_begin = on_begin,
        .on_url = on_head_text,
        .on_url_complete = on_head_text_end,
        .on_header_field = on_head_text,
        .on_header_field_complete = on_head_text_end,
        .on_header_value = on_head_text,
        .on_header_value_complete = on_head_text_end,
        .on_headers_complete = on_head_end,
        .on_body = on_body,
        .on_message_complete = on_end,
    };
    server->listener = listener_start(settings->loop, fd, settings->budget, &streams, server);
    listener_use_tls(server->listener, settings->access->tls);
    return server;
}

static void on_listener_closed(void *owner) {
    struct http_server server = *(struct http_server *)owner;
    free(owner);
    server.on_closed(server.settings.owner);
}

void http_server_close(struct http_server *server, void (*on_closed)(void *owner)) {
    ASSERT(thread_is(THREAD_MAIN));
    server->on_closed = on_closed;
    listener_close(server->listener, on_listener_closed);
}

/* Frees an exchange that has been answered, and goes on to the connection's next request or ends the connection. */
static void finish_exchange(struct http_exchange *exchange) {
    struct http_connection *connection = exchange->connection;
    ASSERT(!connection || connection->exchange == exchange);
    bool keeps_alive = exchange->keeps_alive;
    free_exchange(exchange);
    if (!connection)
        return;
    connection->exchange = NULL;
    stream_watch_peer(connection->stream, false);
    if (!keeps_alive || stream_is_closing(connection->stream))
        stream_end(connection->stream);
    else if (!connection->is_parsing)
        on_data(connection, buffer_span(&connection->pipelined));
}

/* Returns NULL once the client has gone. */
static struct stream *stream_of(const struct http_exchange *exchange) {
    return exchange->connection ? exchange->connection->stream : NULL;
}

static bool wants_body(const struct http_exchange *exchange) {
    return strcmp(exchange->method, "HEAD") != 0;
}

static void append_head(struct buffer *out, struct http_exchange *exchange, const struct http_response *response) {
    struct stream *stream = stream_of(exchange);
    exchange->keeps_alive &= stream && !stream_is_closing(stream);
    http_append_response_head(out, exchange, response);
}

static void send_text(const struct http_exchange *exchange, struct span text) {
    if (stream_of(exchange))
        stream_send(stream_of(exchange), text);
}

void http_respond(struct http_exchange *exchange, const struct http_response *response) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(exchange->state == HTTP_SERVING);
    SCOPED_BUFFER struct buffer text = { 0 };
    append_head(&text, exchange, response);
    if (response->status != 204 && response->status != 304)
        buffer_format(&text, "Content-Length: %zu\r\n", response->body.size);
    buffer_append(&text, SPAN("\r\n"));
    if (wants_body(exchange))
        buffer_append(&text, response->body);
    send_text(exchange, buffer_span(&text));
    finish_exchange(exchange);
}

void http_respond_text(struct http_exchange *exchange, int status, const char *text) {
    SCOPED_MEMORY char *line = memory_format("%s\n", text);
    http_respond(exchange, &(struct http_response){ status, "text/plain; charset=utf-8", .body = span_of(line) });
}

void http_watch(struct http_exchange *exchange, struct http_watcher *watcher) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(exchange->state == HTTP_SERVING);
    exchange->watcher = watcher;
    if (stream_of(exchange))
        stream_watch_peer(stream_of(exchange), true);
}

void http_begin(struct http_exchange *exchange, const struct http_response *response) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(exchange->state == HTTP_SERVING);
    SCOPED_BUFFER struct buffer text = { 0 };
    exchange->state = HTTP_STREAMING;
    exchange->keeps_alive &= exchange->takes_chunks;
    append_head(&text, exchange, response);
    buffer_append(&text, exchange->takes_chunks ? SPAN("Transfer-Encoding: chunked\r\n\r\n") : SPAN("\r\n"));
    send_text(exchange, buffer_span(&text));
}

void http_send(struct http_exchange *exchange, struct span bytes) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(exchange->state == HTTP_STREAMING);
    SCOPED_BUFFER struct buffer text = { 0 };
    if (!bytes.size || !wants_body(exchange))
        return;
    if (exchange->takes_chunks) {
        buffer_format(&text, "%zx\r\n", bytes.size);
        buffer_append(&text, bytes);
        buffer_append(&text, SPAN("\r\n"));
    }
    send_text(exchange, exchange->takes_chunks ? buffer_span(&text) : bytes);
}

bool http_is_backed_up(const struct http_exchange *exchange) {
    return stream_of(exchange) && stream_is_backed_up(stream_of(exchange));
}

void http_end(struct http_exchange *exchange, bool is_whole) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(exchange->state == HTTP_STREAMING);
    if (is_whole && exchange->takes_chunks && wants_body(exchange))
        send_text(exchange, SPAN("0\r\n\r\n"));
    exchange->keeps_alive &= is_whole;
    finish_exchange(exchange);
}
