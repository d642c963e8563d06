/*
 * An HTTP/1.1 server with keep-alive, chunked bodies and pipelining. It reads each request whole, within the memory
 * budget, and hands it to an http_handler as an exchange (core/net/http_exchange.h). A connection is not read while its
 * request is being served. All functions and callbacks run on the event loop.
 */
#pragma once

#include "core/net/http_exchange.h"
#include "core/net/server.h"

struct http_server;

/* Tells a handler that takes long to answer what becomes of the client. */
struct http_watcher {
    void (*on_sent)(struct http_watcher *watcher); /* the client has taken all that was sent */
    void (*on_gone)(struct http_watcher *watcher); /* the client has gone; the exchange still has to be ended */
};

struct http_handler {
    /* Answers, now or later, with http_respond. */
    void (*serve)(void *owner, struct http_exchange *exchange);
    /* Answers at once with this error, in the protocol's own form. The body has not been read. */
    void (*refuse)(void *owner, struct http_exchange *exchange, int status, const char *reason);
    /* Checks the token and the like: 0, or the status to refuse with. The body has not been read. */
    int (*admit)(void *owner, struct http_exchange *exchange, struct error *reason);
};

/* The server takes over `fd` and copies `settings`. `handler` must outlive the server. */
struct http_server *http_server_start(const struct server_settings *settings, const struct http_handler *handler,
                                      int fd);
/* Closes the connections as listener_close does, frees the server, and calls `on_closed` with the owner. */
void http_server_close(struct http_server *server, void (*on_closed)(void *owner));

/* Sends the whole answer, and frees the exchange. */
void http_respond(struct http_exchange *exchange, const struct http_response *response);
/* Answers with a line of plain text. */
void http_respond_text(struct http_exchange *exchange, int status, const char *text);

/* `watcher` must last until the exchange is freed. */
void http_watch(struct http_exchange *exchange, struct http_watcher *watcher);
/* Starts a streamed answer by sending its head. Any number of calls of http_send follow, and then http_end. */
void http_begin(struct http_exchange *exchange, const struct http_response *response);
void http_send(struct http_exchange *exchange, struct span bytes);
/* Whether some of what was sent still waits for the client. */
bool http_is_backed_up(const struct http_exchange *exchange);
/*
 * Ends a streamed answer and frees the exchange. Unless the answer `is_whole`, the connection closes, so that the
 * client sees that it was cut.
 */
void http_end(struct http_exchange *exchange, bool is_whole);
