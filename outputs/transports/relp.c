/* The RELP transport sends each record as a numbered command. The answer with that number delivers the record. */
#include "core/net/protocol/relp_framer.h"
#include "core/text/number.h"
#include "outputs/transports/connection.h"

#define NUMBERS 999999999
#define ANSWER_MAX_SIZE 200
#define OFFERS "relp_version=0\nrelp_software=logyard," LOGYARD_VERSION "\ncommands=syslog"

struct relp_connection {
    struct connection connection;
    struct relp_framer framer;
    uint64_t commands; /* how many were sent; a batch's mark is the count before its first */
    VECTOR(const struct output_entry *) turned_down;
    bool is_open;
    int status;
    struct error error;
};

static struct relp_connection *relp_of(struct connection *connection) {
    return (struct relp_connection *)connection;
}

static void put_command(struct relp_connection *relp, struct buffer *out, struct span command, struct span data) {
    number_append(out, relp->commands++ % NUMBERS + 1);
    buffer_append(out, command);
    number_append(out, data.size);
    buffer_append(out, data.size ? SPAN(" ") : SPAN(""));
    buffer_append(out, data);
    buffer_push(out, '\n');
}

static void send_command(struct relp_connection *relp, struct span command, struct span data) {
    SCOPED_BUFFER struct buffer frame = { 0 };
    put_command(relp, &frame, command, data);
    client_connection_send(&relp->connection.client, buffer_span(&frame));
}

/* Until its batch is settled, a record that was turned down counts as one to retry. */
static void note_answer(struct relp_connection *relp, const struct relp_frame *frame, bool is_accepted) {
    VECTOR_EACH (batch, &relp->connection.transport.in_flight) {
        uint64_t index = (frame->number + NUMBERS - 1 - (*batch)->mark % NUMBERS) % NUMBERS;
        if (index < (*batch)->entries.count && is_accepted)
            (*batch)->entries.items[index].delivery = DELIVERY_DONE;
        else if (index < (*batch)->entries.count && relp->turned_down.count < relp->commands)
            VECTOR_PUSH(&relp->turned_down, &(*batch)->entries.items[index]);
    }
}

static void on_frame(void *context, const struct relp_frame *frame) {
    struct relp_connection *relp = context;
    bool is_answer = span_equal(frame->command, SPAN("rsp")), is_accepted = span_starts_with(frame->data, SPAN("200"));
    if (relp->status == 0 && span_equal(frame->command, SPAN("serverclose")))
        relp->status = error_set(&relp->error, -ESHUTDOWN, "it closed the RELP session");
    if (relp->status < 0 || !is_answer)
        return;
    if (!is_accepted)
        relp->status =
            error_set(&relp->error, relp->is_open ? 0 : -EPROTO, "it answered \"%.*s\"", SPAN_FORMAT(frame->data));
    if (relp->is_open)
        note_answer(relp, frame, is_accepted);
    relp->is_open |= is_accepted;
}

/* Settles the oldest batch in flight. Returns false if that batch still awaits an answer. */
static bool settle_oldest(struct relp_connection *relp) {
    struct output_batch *batch = relp->connection.transport.in_flight.items[0];
    size_t turned_down = 0, open = 0;
    while (turned_down < relp->turned_down.count && relp->turned_down.items[turned_down] >= batch->entries.items &&
           relp->turned_down.items[turned_down] <= VECTOR_LAST(&batch->entries))
        turned_down++;
    for (size_t i = batch->entries.count; i--;)
        if ((open += batch->entries.items[i].delivery == DELIVERY_QUEUED) > turned_down)
            return false;
    if (turned_down)
        VECTOR_REMOVE(&relp->turned_down, 0, turned_down);
    transport_settle(&relp->connection.transport, batch, open ? DELIVERY_FAILED : DELIVERY_DONE, relp->error.text);
    return true;
}

static int advance(struct connection *connection, int status, struct error *error) {
    struct relp_connection *relp = relp_of(connection);
    struct transport *transport = &connection->transport;
    if (!relp_framer_feed(&relp->framer, buffer_span(&connection->client.received)))
        relp->status = error_set(&relp->error, -EPROTO, "its answer is not RELP");
    if (connection->client.received.size)
        connection_note_progress(connection);
    connection->client.received.size = 0;
    while (relp->is_open && transport->in_flight.count && settle_oldest(relp))
        continue;
    return relp->status < 0 ? error_set(error, relp->status, "%s", relp->error.text) : status;
}

static int begin(struct connection *connection, int64_t deadline, struct error *error) {
    struct relp_connection *relp = relp_of(connection);
    relp->framer = (struct relp_framer){ .max_size = ANSWER_MAX_SIZE, .emit = on_frame, .context = relp };
    relp->commands = 0;
    relp->is_open = false;
    int status = relp->status = 0;
    send_command(relp, SPAN(" open "), SPAN(OFFERS));
    while (status == 0 && !relp->is_open)
        status =
            advance(connection,
                    client_connection_await(&connection->client, deadline, "the answer to RELP's open", error), error);
    return status;
}

static int send_batch(struct connection *connection, struct output_batch *batch, struct error *error) {
    SCOPED_BUFFER struct buffer frames = { 0 };
    (void)error;
    batch->mark = relp_of(connection)->commands;
    for (size_t i = 0; i < batch->entries.count; i++)
        put_command(relp_of(connection), &frames, SPAN(" syslog "), output_batch_bytes(batch, i));
    client_connection_send(&connection->client, buffer_span(&frames));
    return 0;
}

static void end(struct connection *connection, bool is_polite) {
    if (is_polite)
        send_command(relp_of(connection), SPAN(" close "), SPAN(""));
    buffer_free(&relp_of(connection)->framer.data);
    VECTOR_FREE(&relp_of(connection)->turned_down);
}

const struct connection_protocol relp_protocol = {
    .size = sizeof(struct relp_connection),
    .type = SOCK_STREAM,
    .begin = begin,
    .send = send_batch,
    .advance = advance,
    .end = end,
};
