/*
 * The Fluent Forward input. A connection hands the whole messages of one read to the intake as one job, and reads no
 * more until the job is answered. If a message asks for an acknowledgement, that answer comes after the sync.
 */
#include "core/base/thread.h"
#include "core/net/server.h"
#include "inputs/forward/decode.h"
#include "inputs/forward/measure.h"
#include "inputs/intake.h"

/* One read of the smallest messages always fits in this, however low memory_limit is. */
#define MIN_BATCH_LIMIT (8 * MIB)

struct forward_config {
    string_list tcp;
    struct tls_config tls;
};

struct forward {
    struct batch_sink *sink;
    struct intake *intake;
    VECTOR(struct listener *) listeners;
    size_t open_listeners;
};

struct connection {
    struct forward *input;
    struct stream *stream; /* NULL once the stream has closed */
    struct address_text peer;
    struct buffer received; /* the job's messages, then the start of the next */
    struct measure next;
    size_t held;
    struct intake_job job;
    struct forward_decoder decoder;
    bool has_job;
};

static const struct option_spec options[] = {
    { .key = "tcp",
      .type = OPTION_LIST,
      .listens = LISTENS_TCP,
      .offset = offsetof(struct forward_config, tcp),
      .check = address_check,
      .help = "Addresses to take connections on" },
    { .key = "tls", .type = OPTION_SECTION, .offset = offsetof(struct forward_config, tls), .section = tls_options },
    { 0 },
};

static int check(const void *settings, struct error *error) {
    const struct forward_config *config = settings;
    return config->tcp.count
               ? tls_config_check(&config->tls, error)
               : error_set(error, -EINVAL, "it listens nowhere; add an address, such as tcp: \"127.0.0.1:24224\"");
}

static void reject(struct connection *connection, uint64_t count, const char *reason) {
    while (count--)
        intake_note_refusal(connection->input->intake, connection->peer.text, INTAKE_REJECTED, reason);
}

static int decode(struct intake_job *job, struct span body) {
    struct forward_decoder *decoder = &CONTAINER_OF(job, struct connection, job)->decoder;
    const struct batch_sink *sink = job->sink;
    job->decoding.batch_limit = MAX(job->decoding.batch_limit, MIN_BATCH_LIMIT);
    *decoder = (struct forward_decoder){ .decoding = &job->decoding,
                                         .max_unpacked_size = sink->max_request_size,
                                         .budget = sink->budget };
    forward_decode(decoder, body);
    job->skips_sync = !decoder->acks.size;
    return 0;
}

static void free_connection(struct connection *connection, struct budget *budget) {
    budget_hold(budget, &connection->held, 0);
    buffer_free(&connection->received);
    free(connection);
}

static void answer(struct intake_job *job, enum intake_outcome outcome) {
    ASSERT(thread_is(THREAD_MAIN));
    struct connection *connection = CONTAINER_OF(job, struct connection, job);
    SCOPED(forward_decoder_free) struct forward_decoder decoder = connection->decoder;
    ASSERT(connection->has_job);
    connection->has_job = false;
    reject(connection, decoder.rejected, job->decoding.error.text);
    if (!connection->stream) {
        free_connection(connection, job->sink->budget);
        return;
    }
    SCOPED_BUFFER struct buffer roomy = connection->received;
    connection->received = (struct buffer){ 0 };
    if (roomy.size > job->body.size)
        buffer_append(&connection->received, span_skip(buffer_span(&roomy), job->body.size));
    budget_hold(job->sink->budget, &connection->held, connection->received.size);
    stream_hold(connection->stream, false);
    if (outcome == INTAKE_STORED)
        stream_send(connection->stream, buffer_span(&decoder.acks));
    else /* The protocol has no refusal. A sender that gets no ack sends its chunk again. */
        stream_end(connection->stream);
}

/* Returns how many of the bytes are whole messages, and describes a fault if what follows them can never be one. */
static size_t measure_messages(struct connection *connection, struct error *fault) {
    const struct batch_sink *sink = connection->input->sink;
    size_t whole = 0, limit = sink->max_request_size;
    for (struct span rest; (rest = span_skip(buffer_span(&connection->received), whole)).size;) {
        unsigned char type = (unsigned char)rest.data[0];
        /* A stray value between messages is kept. Text and TLS, though, read as small integers without end. */
        bool is_msgpack = type >= 0x80 && type < 0xe0;
        bool is_whole = is_msgpack && measure_value(&connection->next, rest);
        if (!is_msgpack)
            error_format(fault, "it is not Fluent Forward, which is msgpack arrays");
        else if (MAX(connection->next.size, connection->next.promised) > limit)
            error_format(fault, SERVER_TOO_LARGE, budget_describe_request_limit(sink->budget, limit).text);
        if (!is_whole || *fault->text)
            break;
        whole += connection->next.size;
        connection->next = (struct measure){ 0 };
    }
    return whole;
}

static void on_data(void *state, struct span bytes) {
    struct connection *connection = state;
    struct error fault = { "" };
    buffer_append(&connection->received, bytes);
    struct span whole = span_first(buffer_span(&connection->received), measure_messages(connection, &fault));
    /* What a long message has held stays held until the intake is done with it. */
    size_t to_hold = MAX(connection->held, connection->received.size - whole.size);
    if (!*fault.text && !budget_hold(connection->input->sink->budget, &connection->held, to_hold))
        error_format(&fault, SERVER_MEMORY_FULL);
    if (*fault.text)
        reject(connection, 1, fault.text);
    if (whole.size) {
        const struct span option = SPAN("compressed");
        connection->job =
            (struct intake_job){ .peer = connection->peer.text,
                                 .body = whole,
                                 .may_expand = memmem(whole.data, whole.size, option.data, option.size) != NULL,
                                 .waits_for_room = true,
                                 .decode = decode,
                                 .answer = answer };
        connection->has_job = true;
        stream_hold(connection->stream, true);
        intake_submit(connection->input->intake, &connection->job);
    }
    if (*fault.text) {
        connection->next = (struct measure){ 0 };
        stream_end(connection->stream);
    }
}

static void *on_open(void *owner, struct stream *stream) {
    struct connection *connection = memory_zeroed(sizeof *connection);
    connection->input = owner;
    connection->stream = stream;
    connection->peer = stream_peer_address(stream);
    return connection;
}

static void on_closed(void *state) {
    struct connection *connection = state;
    if (connection->next.values)
        reject(connection, 1, "the connection ended in the middle of it");
    connection->stream = NULL;
    if (!connection->has_job)
        free_connection(connection, connection->input->sink->budget);
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    static const struct stream_handler handler = { .open = on_open, .data = on_data, .closed = on_closed };
    const struct forward_config *config = settings;
    struct forward *input = *out = memory_zeroed(sizeof *input);
    input->sink = sink;
    input->intake = intake_new(sink);
    const struct tls_server *tls = sink->certificate(sink, &config->tls);
    int fd = 0;
    for (size_t i = 0; fd >= 0 && i < config->tcp.count; i++) {
        if ((fd = input_listen(sink, tls ? "tls" : "tcp", config->tcp.items[i], error)) < 0)
            break;
        VECTOR_PUSH(&input->listeners, listener_start(sink->loop, fd, sink->budget, &handler, input));
        listener_use_tls(*VECTOR_LAST(&input->listeners), tls);
    }
    return MIN(fd, 0);
}

static void on_intake_closed(void *owner) {
    struct forward *input = owner;
    input->sink->closed(input->sink);
    VECTOR_FREE(&input->listeners);
    free(input);
}

static void on_listener_closed(void *owner) {
    struct forward *input = owner;
    if (!--input->open_listeners)
        intake_close(input->intake, on_intake_closed, input);
}

static void close_input(void *state) {
    struct forward *input = state;
    input->open_listeners = input->listeners.count + 1;
    VECTOR_EACH (listener, &input->listeners)
        listener_close(*listener, on_listener_closed);
    on_listener_closed(input);
}

const struct input_kind forward_input = { "forward",
                                          "Fluent Forward, as Fluentd, Fluent Bit and Docker send it",
                                          options,
                                          sizeof(struct forward_config),
                                          check,
                                          .open = open_input,
                                          .close = close_input };
