/*
 * A listening socket and its connections, on the loop. A connection is read once per turn, and not at all while the
 * budget has no room, so that the kernel's buffer fills and the sender waits.
 */
#pragma once

#include <uv.h>

#include "core/net/address.h"
#include "core/net/tls.h"
#include "core/runtime/budget.h"

struct listener;
struct stream;

/* No callback is made from inside a stream_ function. */
struct stream_handler {
    void *(*open)(void *owner, struct stream *stream); /* returns the connection's state */
    void (*data)(void *state, struct span bytes);
    void (*expired)(void *state); /* optional: the deadline has come; without it the stream is closed */
    void (*sent)(void *state);    /* optional: what had to wait for the peer has all gone out */
    void (*hung_up)(void *state); /* for a watched one: the peer has closed its side, and may or may not still read */
    void (*closed)(void *state);  /* last of all; the stream is gone */
    bool is_unthrottled;          /* it holds back its own senders, so reading need not wait for the budget */
    const char *tls_protocol;     /* optional: its name for ALPN */
};

/* Takes over `fd`. */
struct listener *listener_start(uv_loop_t *loop, int fd, struct budget *budget, const struct stream_handler *handler,
                                void *owner);
/* For the connections from now on. It borrows `tls`, which may be NULL. */
void listener_use_tls(struct listener *listener, const struct tls_server *tls);
/*
 * Stops accepting, reads what the connections have already received, lets held ones finish, and closes them; within
 * a few seconds whatever they do. Then frees the listener and calls `on_closed` with its owner.
 */
void listener_close(struct listener *listener, void (*on_closed)(void *owner));

const char *stream_peer(const struct stream *stream);
/* The same as a copy, which outlives the stream. */
struct address_text stream_peer_address(const struct stream *stream);
int stream_fd(const struct stream *stream);
bool stream_is_closing(const struct stream *stream);
/* Whether the peer closed the socket without ending TLS, so that the end of what it sent may be missing. */
bool stream_was_cut(const struct stream *stream);
/* Copies what cannot be sent at once. Reading stops while much is unsent, which bounds a protocol's replies. */
void stream_send(struct stream *stream, struct span bytes);
/* Stops or resumes reading, for as long as a request is being served. */
void stream_hold(struct stream *stream, bool held);
/* While it is held: calls `hung_up`, and closes it on a reset. */
void stream_watch_peer(struct stream *stream, bool watches);
/* Whether some of what was sent still waits for the peer. */
bool stream_is_backed_up(const struct stream *stream);
/* Makes a closing listener wait for it, as for a held one, while reading goes on. */
void stream_set_busy(struct stream *stream, bool busy);
/* This long from now; 0 for none. */
void stream_set_deadline(struct stream *stream, int64_t delay);
/* Closes once all has been sent. What the peer still sends is discarded, so that it gets to read the answer. */
void stream_end(struct stream *stream);
void stream_abort(struct stream *stream);
