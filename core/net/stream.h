/*
 * A listener accepts connections on a listening socket, and a stream is one of those connections, with or without TLS.
 * A protocol supplies a stream_handler and deals only in plain bytes. All functions and callbacks run on the event
 * loop.
 *
 * A stream is read once per turn of the loop, and not at all while the memory budget has no room, so that the kernel's
 * buffer fills and the sender waits. The listener owns its streams, and frees each after the handler's `closed`.
 *
 *   OPEN --stream_end--> ENDING --the peer closes--> FLUSHING --all is sent--> CLOSED
 *     |                                                 ^
 *     +-----------------the peer closes-----------------+
 *
 * Only an OPEN stream delivers data and takes more to send. An ENDING stream sends what is left and discards what
 * arrives. A FLUSHING stream only sends. Both get a few seconds, and stream_abort leads from any state to CLOSED.
 */
#pragma once

#include <uv.h>

#include "core/net/address.h"
#include "core/net/tls.h"
#include "core/runtime/budget.h"

struct listener;
struct stream;

/* What a protocol does with its streams. No callback is made from inside a stream_ function. */
struct stream_handler {
    void *(*open)(void *owner, struct stream *stream); /* returns the `state` that the other callbacks get */
    void (*data)(void *state, struct span bytes);
    void (*expired)(void *state); /* optional: the deadline has come; without it the stream is closed */
    void (*sent)(void *state);    /* optional: the bytes that had to wait for the peer have gone out */
    void (*hung_up)(void *state); /* see stream_watch_peer: the peer has closed its side, but may still read */
    void (*closed)(void *state);  /* the last callback; the stream must not be used after it */
    bool is_unthrottled;          /* the protocol limits its own senders, so reading ignores the budget */
    const char *tls_protocol;     /* optional: the protocol's name for ALPN */
};

/* The listener takes over `fd`. `budget` and `handler` must outlive it. */
struct listener *listener_start(uv_loop_t *loop, int fd, struct budget *budget, const struct stream_handler *handler,
                                void *owner);
/* Sets the certificate for connections that are accepted from now on. `tls` is borrowed, and may be NULL. */
void listener_use_tls(struct listener *listener, const struct tls_server *tls);
/*
 * Stops accepting, reads what the streams have already received, lets held streams finish, and closes them all. That
 * takes a few seconds at most, whatever the peers do. Then frees the listener and calls `on_closed` with its owner.
 */
void listener_close(struct listener *listener, void (*on_closed)(void *owner));

const char *stream_peer(const struct stream *stream);
/* Returns the peer's address as a copy, which outlives the stream. */
struct address_text stream_peer_address(const struct stream *stream);
int stream_fd(const struct stream *stream);
bool stream_is_closing(const struct stream *stream);
/* Whether the peer closed the socket without ending TLS, so that the end of what it sent may be missing. */
bool stream_was_cut(const struct stream *stream);
/* Copies what cannot be sent at once. Reading stops while much is unsent, which bounds a protocol's replies. */
void stream_send(struct stream *stream, struct span bytes);
/* Stops or resumes reading, for as long as a request is being served. */
void stream_hold(struct stream *stream, bool held);
/*
 * Watches a held stream: the handler's `hung_up` is called if the peer closes its side, and a reset closes the stream.
 */
void stream_watch_peer(struct stream *stream, bool watches);
/* Whether some of what was sent still waits for the peer. */
bool stream_is_backed_up(const struct stream *stream);
/* A closing listener waits for a busy stream as for a held one, but a busy stream is still read. */
void stream_set_busy(struct stream *stream, bool busy);
/* Sets the stream's deadline to `delay` from now. A delay of 0 removes the deadline. */
void stream_set_deadline(struct stream *stream, int64_t delay);
/*
 * Closes the stream once all has been sent. What the peer still sends is discarded, so that it gets to read the answer.
 */
void stream_end(struct stream *stream);
/* Closes the stream without sending what is left. The handler's `closed` follows from the loop. */
void stream_abort(struct stream *stream);
