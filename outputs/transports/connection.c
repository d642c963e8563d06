#include "outputs/transports/connection.h"

static struct connection *connection_of(struct transport *transport) {
    return CONTAINER_OF(transport, struct connection, transport);
}

static void hang_up(struct connection *connection, bool is_polite) {
    if (connection->client.fd >= 0 && connection->protocol->end)
        connection->protocol->end(connection, is_polite);
    client_connection_close(&connection->client, is_polite);
}

static void fail(struct connection *connection, const struct error *error) {
    bool was_idle = !connection->transport.in_flight.count;
    transport_retry_all(&connection->transport, error->text);
    hang_up(connection, was_idle);
}

void connection_note_progress(struct connection *connection) {
    VECTOR_EACH (batch, &connection->transport.in_flight)
        (*batch)->deadline = clock_steady() + connection->destination->config->timeout;
}

static int exchange(struct connection *connection, int64_t deadline, struct error *error) {
    int status = client_connection_pump(&connection->client, deadline, error);
    return connection->protocol->advance(connection, status, error);
}

static int ensure_connected(struct connection *connection, struct error *error) {
    struct transport *transport = &connection->transport;
    /* The first write to a peer that has closed would still succeed, and be lost. */
    if (connection->client.fd >= 0 && transport->in_flight.count == 1) {
        transport->in_flight.count = 0;
        if (exchange(connection, 0, error) < 0)
            hang_up(connection, true);
        transport->in_flight.count = 1;
    }
    if (connection->client.fd >= 0)
        return 0;
    int64_t deadline = clock_steady() + connection->destination->config->timeout;
    int status = client_connection_open(&connection->client, deadline, error);
    return status == 0 && connection->protocol->begin ? connection->protocol->begin(connection, deadline, error)
                                                      : status;
}

static void send_batch(struct transport *transport, struct output_batch *batch) {
    struct connection *connection = connection_of(transport);
    struct error error;
    int status = ensure_connected(connection, &error);
    batch->deadline = clock_steady() + connection->destination->config->timeout;
    if (status < 0 || connection->protocol->send(connection, batch, &error) < 0)
        fail(connection, &error);
    /* Connecting may have used up a wake-up that was meant for the caller. */
    waker_wake(connection->destination->waker);
}

static void wait_for_peer(struct transport *transport, int64_t deadline) {
    struct connection *connection = connection_of(transport);
    struct error error;
    if (connection->client.fd < 0) {
        waker_poll(connection->destination->waker, -1, 0, deadline);
        return;
    }
    if (transport->in_flight.count)
        deadline = MIN(deadline, transport->in_flight.items[0]->deadline);
    if (transport->in_flight.count && connection->protocol->poll_interval)
        deadline = MIN(deadline, clock_steady() + connection->protocol->poll_interval);
    int status = exchange(connection, deadline, &error);
    if (status == 0 && transport->in_flight.count && clock_steady() >= transport->in_flight.items[0]->deadline) {
        transport->in_flight.items[0]->was_slow = true;
        status = error_set(&error, -ETIMEDOUT, "timed out: it %s",
                           connection->client.unsent.size ? "does not read" : "does not answer");
    }
    if (status < 0)
        fail(connection, &error);
}

static void close_transport(struct transport *transport) {
    struct connection *connection = connection_of(transport);
    hang_up(connection, !connection->client.unsent.size);
    client_connection_free(&connection->client);
    tls_client_free(connection->tls);
    free(connection->address);
    free(connection);
}

int connection_open(struct destination *destination, const struct connection_protocol *protocol, const char *address,
                    bool has_tls, size_t window, struct error *error) {
    struct tls_client *tls = NULL;
    int status = has_tls ? tls_client_new(&destination->config->tls, &tls, error) : 0;
    if (status < 0)
        return status;
    struct connection *connection = memory_zeroed(protocol->size);
    char *own_address = memory_string(span_of(address));
    *connection = (struct connection){
        { send_batch, wait_for_peer, close_transport, .window = window },
        destination,
        protocol,
        { { own_address, protocol->type, destination->config->proxy, tls, protocol->tls_protocol, destination->waker },
          .fd = -1 },
        tls,
        own_address,
    };
    destination->transport = &connection->transport;
    return 0;
}
