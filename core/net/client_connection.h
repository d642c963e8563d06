/*
 * A client connection is one that this process opens: TCP or UDP, perhaps through a proxy, perhaps with TLS. Its calls
 * block, so it belongs to one thread, such as an output's, and is not for the event loop. Each wait has a deadline, and
 * another thread can cancel it through the waker.
 *
 * The caller owns the struct. It is closed while `fd` is -1, and may be opened again after it has been closed.
 */
#pragma once

#include "core/net/lookup.h"
#include "core/net/tls.h"

/* Everything that the settings point to must outlive the connection. */
struct client_connection_settings {
    const char *address;
    int type;                     /* SOCK_STREAM or SOCK_DGRAM */
    const char *proxy;            /* the URL of an HTTP proxy, or NULL */
    const struct tls_client *tls; /* may be NULL */
    const char *tls_protocol;     /* the protocol's name for ALPN, or NULL */
    struct waker *waker;
};

/* Set `settings`, and `fd` to -1; the rest starts zeroed. */
struct client_connection {
    struct client_connection_settings settings;
    int fd;
    struct lookup *lookup;
    struct tls_session *tls;
    struct buffer received; /* the caller consumes it */
    struct buffer unsent;
    size_t unsent_start;
    uint64_t written; /* bytes on the wire, which is also what `queued` and `acknowledged` below count */
    int64_t opened;   /* on the steady clock */
};

/* Connects a closed connection. After a failure it is still closed. */
int client_connection_open(struct client_connection *client, int64_t deadline, struct error *error);
/*
 * Closes the socket. Without `is_polite` the peer gets a reset, and so can tell that the last bytes may be half a
 * message.
 */
void client_connection_close(struct client_connection *client, bool is_polite);
void client_connection_free(struct client_connection *client);

/* Queues what cannot be written at once. A failure shows in the next client_connection_pump. */
void client_connection_send(struct client_connection *client, struct span bytes);
/*
 * Writes what it can, waits once, for the socket, the waker or `deadline`, and reads what there is. -ESHUTDOWN if the
 * peer has closed in good order. After a failure `received` still holds what came before it.
 */
int client_connection_pump(struct client_connection *client, int64_t deadline, struct error *error);
/*
 * Calls client_connection_pump as a step of a handshake. It fails at the deadline, and says that `awaited` did not
 * come.
 */
int client_connection_await(struct client_connection *client, int64_t deadline, const char *awaited,
                            struct error *error);

static inline uint64_t client_connection_queued(const struct client_connection *client) {
    return client->written + client->unsent.size - client->unsent_start;
}

/* How many bytes the peer's kernel has acknowledged. */
uint64_t client_connection_acknowledged(const struct client_connection *client);
