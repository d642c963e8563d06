/*
 * The UDP transport sends a datagram for each record. Datagrams go in small bursts at a set rate, as a backlog sent at
 * full speed would overrun the receiver. A burst counts as delivered if no "port unreachable" has come back by the time
 * of the next.
 */
#include "outputs/transports/connection.h"

#define TICK MILLISECOND
#define MAX_BURST 1024

struct datagram_connection {
    struct connection connection;
    uint64_t rate;
    size_t confirmed; /* how many entries in flight count as delivered; the batch's mark counts those sent */
    int64_t next_burst;
};

void datagram_set_rate(struct transport *transport, uint64_t rate) {
    ((struct datagram_connection *)transport)->rate = rate;
}

static int send_batch(struct connection *connection, struct output_batch *batch, struct error *error) {
    (void)error;
    batch->mark = ((struct datagram_connection *)connection)->confirmed = 0;
    return 0;
}

static int explain(int status, struct error *error) {
    return error_set(error, status, "%s", status == -ECONNREFUSED ? "nothing listens on that port" : strerror(-status));
}

static int send_burst(struct datagram_connection *udp, struct output_batch *batch, struct error *error) {
    int64_t now = clock_steady();
    /* A tick may take twice as long as it should. A burst makes up for that much delay, and no more. */
    udp->next_burst = MAX(udp->next_burst, now - 2 * TICK);
    for (size_t sent = 0; udp->next_burst <= now && batch->mark < batch->entries.count && sent < MAX_BURST; sent++) {
        struct span bytes = output_batch_bytes(batch, batch->mark);
        if (send(udp->connection.client.fd, bytes.data, bytes.size, 0) < 0)
            return errno == EAGAIN ? 0 : explain(-errno, error);
        batch->mark++;
        udp->next_burst += SECOND / (int64_t)udp->rate;
    }
    return 0;
}

static int advance(struct connection *connection, int status, struct error *error) {
    struct datagram_connection *udp = (struct datagram_connection *)connection;
    connection->client.received.size = 0;
    if (status < 0 || !connection->transport.in_flight.count)
        return status < 0 ? explain(status, error) : 0;
    struct output_batch *batch = connection->transport.in_flight.items[0];
    if (udp->confirmed < batch->mark || udp->next_burst > clock_steady())
        connection_note_progress(connection);
    if (batch->mark && clock_steady() < connection->client.opened + CONNECTION_PROBATION)
        return 0;
    while (udp->confirmed < batch->mark)
        batch->entries.items[udp->confirmed++].delivery = DELIVERY_DONE;
    if (udp->confirmed < batch->entries.count)
        return send_burst(udp, batch, error);
    transport_settle(&connection->transport, batch, DELIVERY_DONE, NULL);
    return 0;
}

const struct connection_protocol datagram_protocol = {
    .size = sizeof(struct datagram_connection),
    .type = SOCK_DGRAM,
    .poll_interval = TICK,
    .send = send_batch,
    .advance = advance,
};
