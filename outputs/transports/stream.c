/*
 * The transport for plain TCP or TLS. The peer never answers, so a batch counts as delivered once the peer's kernel has
 * acknowledged its bytes, which is the most that can be known.
 */
#include "outputs/transports/connection.h"

struct stream_connection {
    struct connection connection;
    uint64_t acknowledged;
    bool was_cut_short; /* the last connection ended on probation */
};

static int send_batch(struct connection *connection, struct output_batch *batch, struct error *error) {
    (void)error;
    client_connection_send(&connection->client, buffer_span(&batch->bytes));
    batch->mark = client_connection_queued(&connection->client);
    return 0;
}

static int advance(struct connection *connection, int status, struct error *error) {
    struct stream_connection *stream = (struct stream_connection *)connection;
    struct transport *transport = &connection->transport;
    uint64_t acknowledged = client_connection_acknowledged(&connection->client);
    bool is_young = clock_steady() < connection->client.opened + CONNECTION_PROBATION;
    if (connection->client.received.size && is_young)
        return error_set(
            error, -EPROTO,
            "it answers, which a syslog receiver does not; check the port, and whether it needs `tls: true`");
    connection->client.received.size = 0;
    if (acknowledged != stream->acknowledged || acknowledged == client_connection_queued(&connection->client))
        connection_note_progress(connection);
    stream->acknowledged = acknowledged;
    /*
     * A peer that closes with bytes unread sends a reset, so one that closes in good order has read them. One that does
     * so at once, time after time, may not be keeping them.
     */
    bool is_trusted = status == -ESHUTDOWN ? !(is_young && stream->was_cut_short) : status == 0 && !is_young;
    stream->was_cut_short = is_young && (stream->was_cut_short || status < 0);
    while (is_trusted && transport->in_flight.count && transport->in_flight.items[0]->mark <= acknowledged)
        transport_settle(transport, transport->in_flight.items[0], DELIVERY_DONE, NULL);
    return status;
}

const struct connection_protocol stream_protocol = {
    .size = sizeof(struct stream_connection),
    .type = SOCK_STREAM,
    .poll_interval = 5 * MILLISECOND,
    .send = send_batch,
    .advance = advance,
};
