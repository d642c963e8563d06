/* An HTTP/1.1 server on the loop: keep-alive, chunked bodies and pipelining, one request at a time per connection. */
#pragma once

#include "core/net/server.h"

struct http_server;

/* For an answer that takes its time. */
struct http_watcher {
    void (*on_sent)(struct http_watcher *watcher); /* the client has caught up */
    void (*on_gone)(struct http_watcher *watcher); /* the exchange still has to be ended */
};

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

struct http_handler {
    /* Answers, now or later, with http_respond. */
    void (*serve)(void *owner, struct http_exchange *exchange);
    /* Answers at once with this error, in the protocol's own form. The body has not been read. */
    void (*refuse)(void *owner, struct http_exchange *exchange, int status, const char *reason);
    /* Checks the token and the like: 0, or the status to refuse with. The body has not been read. */
    int (*admit)(void *owner, struct http_exchange *exchange, struct error *reason);
};

/* Takes over `fd`. */
struct http_server *http_server_start(const struct server_settings *settings, const struct http_handler *handler,
                                      int fd);
/* As listener_close. */
void http_server_close(struct http_server *server, void (*on_closed)(void *owner));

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

/* Frees the exchange. */
void http_respond(struct http_exchange *exchange, const struct http_response *response);
/* Answers with a line of plain text. */
void http_respond_text(struct http_exchange *exchange, int status, const char *text);

void http_watch(struct http_exchange *exchange, struct http_watcher *watcher);
/* An answer in pieces: the head, then any number of sends, then the end. */
void http_begin(struct http_exchange *exchange, const struct http_response *response);
void http_send(struct http_exchange *exchange, struct span bytes);
bool http_is_backed_up(const struct http_exchange *exchange);
/* Frees the exchange. Unless the answer `is_whole`, the connection closes so that the client sees that it was cut. */
void http_end(struct http_exchange *exchange, bool is_whole);
