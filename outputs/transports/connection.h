/*
 * The part that all transports over one socket share. It connects when there is a batch, notices when the peer has
 * gone, and gives up on a peer that makes no progress. All batches in flight are then settled as DELIVERY_RETRY, so the
 * sender sends them again, in order, over a new connection. A `struct connection_protocol` supplies the rest.
 *
 * The destination owns the connection as its transport, and the sending thread uses it.
 */
#pragma once

#include "core/net/client_connection.h"
#include "outputs/destination.h"

/*
 * Where the peer never answers, a new connection is not trusted for this long. A closed UDP port, a proxy with nobody
 * behind it and a server that refuses the client's certificate all take the first bytes, and fail only then.
 */
#define CONNECTION_PROBATION (300 * MILLISECOND)

struct connection;

/* What differs between protocols. `begin` and `end` are optional. A function that fails ends the connection. */
struct connection_protocol {
    size_t size; /* the size of the protocol's own struct, which begins with the connection and starts zeroed */
    int type;    /* SOCK_STREAM or SOCK_DGRAM */
    const char *tls_protocol;
    int64_t poll_interval; /* if not 0, `advance` runs at least this often while batches are in flight */
    int (*begin)(struct connection *connection, int64_t deadline, struct error *error);
    int (*send)(struct connection *connection, struct output_batch *batch, struct error *error);
    /*
     * Consumes what the client connection has received, and settles batches. `status` is that of the last I/O, and is
     * returned unless the protocol finds an error of its own.
     */
    int (*advance)(struct connection *connection, int status, struct error *error);
    void (*end)(struct connection *connection, bool is_polite);
};

struct connection {
    struct transport transport;
    struct destination *destination;
    const struct connection_protocol *protocol;
    struct client_connection client;
    struct tls_client *tls;
    char *address;
};

/* Sets the destination's transport, which is a `struct connection`. */
int connection_open(struct destination *destination, const struct connection_protocol *protocol, const char *address,
                    bool has_tls, size_t window, struct error *error);
/* Gives each batch in flight its whole timeout again. */
void connection_note_progress(struct connection *connection);

/* The protocols for syslog. A stream takes entries that are framed already. */
extern const struct connection_protocol stream_protocol, relp_protocol, datagram_protocol;

/* Sets the most datagrams that a transport with `datagram_protocol` sends in a second. */
void datagram_set_rate(struct transport *transport, uint64_t rate);
