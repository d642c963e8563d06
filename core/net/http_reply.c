/* Writing the answer to a request, whole or in pieces. */
#include "core/net/http_private.h"

#define VERSION "HTTP/1.1 "

static const char *status_phrase(int status) {
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {
        { 200, "OK" },
        { 204, "No Content" },
        { 304, "Not Modified" },
        { 400, "Bad Request" },
        { 401, "Unauthorized" },
        { 403, "Forbidden" },
        { 404, "Not Found" },
        { 405, "Method Not Allowed" },
        { 413, "Content Too Large" },
        { 415, "Unsupported Media Type" },
        { 422, "Unprocessable Content" },
        { 429, "Too Many Requests" },
        { 431, "Request Header Fields Too Large" },
        { 503, "Service Unavailable" },
    };
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        if (phrases[i].status == status)
            return phrases[i].phrase;
    return "Internal Server Error";
}

static bool wants_body(const struct http_exchange *exchange) {
    return strcmp(exchange->method, "HEAD") != 0;
}

/* All but the lines on the body's size. */
static void append_head(struct buffer *out, struct http_exchange *exchange, const struct http_response *response) {
    struct stream *stream = http_exchange_stream(exchange);
    exchange->keeps_alive &= stream && !stream_is_closing(stream);
    exchange->has_sent_head = true;
    buffer_append(out, exchange->has_sent_version ? SPAN("") : SPAN(VERSION));
    buffer_format(out, "%d %s\r\nConnection: %s\r\n%s", response->status, status_phrase(response->status),
                  exchange->keeps_alive ? "keep-alive" : "close", response->headers ? response->headers : "");
    if (response->content_type)
        buffer_format(out, "Content-Type: %s\r\nX-Content-Type-Options: nosniff\r\n", response->content_type);
    if (exchange->allowed_origin.size)
        buffer_format(
            out, "Access-Control-Allow-Origin: %.*s\r\nAccess-Control-Expose-Headers: Retry-After\r\nVary: Origin\r\n",
            SPAN_FORMAT(exchange->allowed_origin));
    if (exchange->allows_credentials)
        buffer_format(out, "Access-Control-Allow-Credentials: true\r\n");
    if (response->status == 401)
        buffer_format(out, "WWW-Authenticate: Bearer\r\n");
    if (response->status == 503)
        buffer_format(out, "Retry-After: 1\r\n");
}

static void send_text(const struct http_exchange *exchange, struct span text) {
    if (http_exchange_stream(exchange))
        stream_send(http_exchange_stream(exchange), text);
}

/* Every answer starts the same, and a client that has gone replies to those bytes with a reset. */
void http_exchange_probe(struct http_exchange *exchange) {
    if (exchange->has_sent_head)
        stream_abort(http_exchange_stream(exchange));
    else
        send_text(exchange, SPAN(VERSION));
    exchange->has_sent_version = true;
}

void http_respond(struct http_exchange *exchange, const struct http_response *response) {
    SCOPED_BUFFER struct buffer text = { 0 };
    append_head(&text, exchange, response);
    if (response->status != 204 && response->status != 304)
        buffer_format(&text, "Content-Length: %zu\r\n", response->body.size);
    buffer_append(&text, SPAN("\r\n"));
    if (wants_body(exchange))
        buffer_append(&text, response->body);
    send_text(exchange, buffer_span(&text));
    http_exchange_finish(exchange);
}

void http_respond_text(struct http_exchange *exchange, int status, const char *text) {
    SCOPED_MEMORY char *line = memory_format("%s\n", text);
    http_respond(exchange, &(struct http_response){ status, "text/plain; charset=utf-8", .body = span_of(line) });
}

void http_watch(struct http_exchange *exchange, struct http_watcher *watcher) {
    exchange->watcher = watcher;
    if (http_exchange_stream(exchange))
        stream_watch_peer(http_exchange_stream(exchange), true);
}

void http_begin(struct http_exchange *exchange, const struct http_response *response) {
    SCOPED_BUFFER struct buffer text = { 0 };
    exchange->keeps_alive &= exchange->takes_chunks;
    append_head(&text, exchange, response);
    buffer_append(&text, exchange->takes_chunks ? SPAN("Transfer-Encoding: chunked\r\n\r\n") : SPAN("\r\n"));
    send_text(exchange, buffer_span(&text));
}

void http_send(struct http_exchange *exchange, struct span bytes) {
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
    return http_exchange_stream(exchange) && stream_is_backed_up(http_exchange_stream(exchange));
}

void http_end(struct http_exchange *exchange, bool is_whole) {
    if (is_whole && exchange->takes_chunks && wants_body(exchange))
        send_text(exchange, SPAN("0\r\n\r\n"));
    exchange->keeps_alive &= is_whole;
    http_exchange_finish(exchange);
}
