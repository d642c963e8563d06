/* An HTTP/1.1 server on the loop: keep-alive, chunked bodies and pipelining, one request at a time per connection. */
#pragma once

#include "core/net/http_exchange.h"
#include "core/net/server.h"

struct http_server;

/* For an answer that takes its time. */
struct http_watcher {
    void (*on_sent)(struct http_watcher *watcher); /* the client has caught up */
    void (*on_gone)(struct http_watcher *watcher); /* the exchange still has to be ended */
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
