/* An HTTP request and the head of its response, as text. Nothing here does I/O. */
#pragma once

#include "core/base/buffer.h"
#include "core/net/address.h"

/* Every response starts with these bytes, whatever its status. */
#define HTTP_RESPONSE_START "HTTP/1.1 "

/* A request, and the right to answer it. It lasts until it is answered, even if the client or the server goes first. */
struct http_exchange {
    struct http_connection *connection; /* NULL once the client has gone */
    struct budget *budget;
    size_t held;
    struct address_text peer;
    const char *method;
    struct span path, query;
    struct buffer body;
    struct buffer head;         /* the target, then each header's name and value, each followed by a NUL */
    struct span allowed_origin; /* set by cors_admit */
    bool allows_credentials;
    bool keeps_alive, takes_chunks;
    bool has_sent_version, has_sent_head;
    struct http_watcher *watcher;
};

/* Whether the request is for `path`, perhaps with slashes doubled or at the end, as where a client joins URLs. */
bool http_path_is(const struct http_exchange *exchange, const char *path);
/* Empty if the request has no such header. */
struct span http_header(const struct http_exchange *exchange, const char *name);
/* Appends the decoded values of the URL's arguments of that name, with a comma after each. */
void http_append_arguments(const struct http_exchange *exchange, const char *name, struct buffer *out);
/* The Content-Type without its parameters. */
struct span http_media_type(const struct http_exchange *exchange);

struct http_response {
    int status;
    const char *content_type; /* may be NULL */
    const char *headers;      /* more of them, each ending in CRLF; may be NULL */
    struct span body;
};

/* Appends the status line and the headers, except for those that give the body's size and the empty line after them. */
void http_append_response_head(struct buffer *out, const struct http_exchange *exchange,
                               const struct http_response *response);
