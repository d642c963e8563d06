/*
 * UDP, a datagram for each record. They go in small bursts at a set rate, as a backlog sent at full speed would overrun
 * the receiver. A burst counts as delivered if no "port unreachable" has come back by the time of the next.
 */
#include "outputs/transports/connection.h"

#define TICK MILLISECOND
#define MAX_BURST 1024

struct datagram_connection {
    struct connection connection;
    uint64_t rate;
    size_t confirmed; /* entries of the flying parcel; its mark counts those that have been sent */
    int64_t next_burst;
};

void datagram_set_rate(struct transport *transport, uint64_t rate) {
    ((struct datagram_connection *)transport)->rate = rate;
}

static int send_parcel(struct connection *connection, struct parcel *parcel, struct error *error) {
    (void)error;
    parcel->mark = ((struct datagram_connection *)connection)->confirmed = 0;
    return 0;
}

static int explain(int status, struct error *error) {
    return error_set(error, status, "%s", status == -ECONNREFUSED ? "nothing listens on that port" : strerror(-status));
}

static int send_burst(struct datagram_connection *udp, struct parcel *parcel, struct error *error) {
    int64_t now = clock_steady();
    /* A tick takes up to twice as long as it should; it makes up for no more than that. */
    udp->next_burst = MAX(udp->next_burst, now - 2 * TICK);
    for (size_t sent = 0; udp->next_burst <= now && parcel->mark < parcel->entries.count && sent < MAX_BURST; sent++) {
        struct span bytes = parcel_bytes(parcel, parcel->mark);
        if (send(udp->connection.link.fd, bytes.data, bytes.size, 0) < 0)
            return errno == EAGAIN ? 0 : explain(-errno, error);
        parcel->mark++;
        udp->next_burst += SECOND / (int64_t)udp->rate;
    }
    return 0;
}

static int advance(struct connection *connection, int status, struct error *error) {
    struct datagram_connection *udp = (struct datagram_connection *)connection;
    connection->link.received.size = 0;
    if (status < 0 || !connection->transport.flying.count)
        return status < 0 ? explain(status, error) : 0;
    struct parcel *parcel = connection->transport.flying.items[0];
    if (udp->confirmed < parcel->mark || udp->next_burst > clock_steady())
        connection_note_progress(connection);
    if (parcel->mark && clock_steady() < connection->link.opened + CONNECTION_PROBATION)
        return 0;
    while (udp->confirmed < parcel->mark)
        parcel->entries.items[udp->confirmed++].fate = FATE_DELIVERED;
    if (udp->confirmed < parcel->entries.count)
        return send_burst(udp, parcel, error);
    transport_settle(&connection->transport, parcel, FATE_DELIVERED, NULL);
    return 0;
}

const struct connection_protocol datagram_protocol = {
    .size = sizeof(struct datagram_connection),
    .type = SOCK_DGRAM,
    .poll_interval = TICK,
    .send = send_parcel,
    .advance = advance,
};
