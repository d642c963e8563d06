/*
 * An exchange is one HTTP request and the right to answer it. This module reads the request's parts and formats the
 * head of the response; core/net/http_server.h does the I/O. An exchange is used only on the event loop.
 *
 *   READING_HEAD --> READING_BODY --> SERVING --http_respond--> freed
 *                                        +--http_begin--> STREAMING --http_end--> freed
 *
 * The server owns an exchange while it reads the request. From SERVING on the handler owns it, and must answer even if
 * the client or the server has gone by then. A refused request goes to SERVING from either of the first two states.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/net/address.h"

/* Every response starts with these bytes, whatever its status. */
#define HTTP_RESPONSE_START "HTTP/1.1 "

enum http_exchange_state { HTTP_READING_HEAD, HTTP_READING_BODY, HTTP_SERVING, HTTP_STREAMING };

struct http_exchange {
    enum http_exchange_state state;
    struct http_connection *connection; /* NULL once the client has gone */
    struct budget *budget;
    size_t held; /* the bytes of the budget that the request holds */
    struct address_text peer;
    const char *method;
    struct span path, query;
    struct buffer body;
    struct buffer head;         /* the target, then each header's name and value, each followed by a NUL */
    struct span allowed_origin; /* set by cors_admit */
    bool allows_credentials;
    bool keeps_alive, takes_chunks;
    bool has_sent_version; /* HTTP_RESPONSE_START went out ahead of the rest */
    struct http_watcher *watcher;
};

/* Whether the request is for `path`, perhaps with slashes doubled or at the end, as where a client joins URLs. */
bool http_path_is(const struct http_exchange *exchange, const char *path);
/* Returns a header's value, or an empty span if the request has no such header. */
struct span http_header(const struct http_exchange *exchange, const char *name);
/* Appends the decoded values of the URL's arguments of that name, with a comma after each. */
void http_append_arguments(const struct http_exchange *exchange, const char *name, struct buffer *out);
/* Returns the Content-Type without its parameters. */
struct span http_media_type(const struct http_exchange *exchange);

struct http_response {
    int status;
    const char *content_type; /* may be NULL */
    const char *headers;      /* further headers, each ending in CRLF; may be NULL */
    struct span body;
};

/* Appends the status line and the headers, except for those that give the body's size and the empty line after them. */
void http_append_response_head(struct buffer *out, const struct http_exchange *exchange,
                               const struct http_response *response);
