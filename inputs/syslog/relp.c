/*
 * Receives syslog over RELP. The messages of one read go into one batch, and their replies are held back. The sender
 * waits, and the connection is not read, until the writer has synced the batch and on_synced sends the replies.
 */
#include "core/base/thread.h"
#include "core/net/protocol/relp_framer.h"
#include "inputs/syslog/transports.h"

struct connection {
    struct syslog_shared *shared;
    struct stream *stream; /* NULL once the stream has closed */
    struct relp_framer framer;
    struct buffer replies;
    size_t held;
    bool has_sent_frame, is_syncing, is_ending;
};

static void reply(struct connection *connection, const struct relp_frame *frame, const char *text) {
    buffer_format(&connection->replies, "%u rsp %zu%s%s\n", frame->number, strlen(text), *text ? " " : "", text);
}

static void on_frame(void *context, const struct relp_frame *frame) {
    struct connection *connection = context;
    connection->has_sent_frame = true;
    if (span_equal(frame->command, SPAN("syslog"))) {
        if (frame->data.size)
            syslog_batcher_add(&connection->shared->batcher, stream_peer(connection->stream), frame->data,
                               frame->truncated);
        reply(connection, frame, "200 OK");
    } else if (span_equal(frame->command, SPAN("open"))) {
        /* The two versions do not differ in what is used here, and a client wants its own back. */
        const struct span newer = SPAN("relp_version=1");
        bool is_newer = frame->data.size && memmem(frame->data.data, frame->data.size, newer.data, newer.size);
        SCOPED_MEMORY char *offers =
            memory_format("200 OK\nrelp_version=%d\nrelp_software=logyard\ncommands=syslog", is_newer);
        reply(connection, frame, offers);
    } else if (span_equal(frame->command, SPAN("close"))) {
        reply(connection, frame, "200 OK");
        connection->is_ending = true;
    } else if (frame->number) {
        struct syslog_shared *shared = connection->shared;
        counter_add(&shared->batcher.sink->counters, COUNTER_REJECTED, 1);
        if (log_limit_allows(&shared->unknown_command))
            log_warning("input %s: a request from %s was refused: \"%.*s\" is no command of RELP",
                        shared->batcher.sink->name, stream_peer(connection->stream), SPAN_FORMAT(frame->command));
        reply(connection, frame, "500 the commands are open, syslog and close");
    }
}

static void free_connection(struct connection *connection) {
    buffer_free(&connection->replies);
    free(connection);
}

static void on_synced(void *context, int status) {
    ASSERT(thread_is(THREAD_MAIN));
    struct connection *connection = context;
    connection->is_syncing = false;
    if (!connection->stream) {
        free_connection(connection);
        return;
    }
    /* Hanging up makes the client send again what was not acknowledged; a refusal would make it give those up. */
    if (status < 0)
        counter_add(&connection->shared->batcher.sink->counters, COUNTER_DEFERRED, 1);
    else
        stream_send(connection->stream, buffer_span(&connection->replies));
    buffer_free(&connection->replies);
    stream_hold(connection->stream, false);
    if (status < 0 || connection->is_ending) {
        stream_send(connection->stream, SPAN("0 serverclose 0\n"));
        stream_end(connection->stream);
    }
}

static void on_data(void *state, struct span bytes) {
    struct connection *connection = state;
    struct batch_sink *sink = connection->shared->batcher.sink;
    if (!relp_framer_feed(&connection->framer, bytes)) {
        connection->is_ending = true;
        counter_add(&sink->counters, COUNTER_REJECTED, 1);
        if (log_limit_allows(&connection->shared->wrong_protocol))
            log_warning("input %s: %s %s", sink->name, stream_peer(connection->stream),
                        connection->has_sent_frame
                            ? "sent a malformed RELP frame, so its connection is closed; that frame and the later ones "
                              "are not acknowledged"
                            : "does not speak RELP; for plain syslog, point it at a `tcp:` address");
    } else if (!budget_hold(sink->budget, &connection->held, connection->framer.data.capacity)) {
        connection->is_ending = true;
        counter_add(&sink->counters, COUNTER_DEFERRED, 1);
    }
    struct batch *batch = syslog_batcher_take(&connection->shared->batcher);
    if (!batch) {
        on_synced(connection, 0);
        return;
    }
    connection->is_syncing = true;
    stream_hold(connection->stream, true);
    batch->on_synced = on_synced;
    batch->context = connection;
    sink->submit(sink, batch);
}

static void *on_open(void *owner, struct stream *stream) {
    struct syslog_shared *shared = owner;
    struct connection *connection = memory_zeroed(sizeof *connection);
    *connection = (struct connection){
        shared, stream,
        .framer = { .max_size = shared->batcher.sink->max_record_size, .emit = on_frame, .context = connection }
    };
    return connection;
}

static void on_closed(void *state) {
    struct connection *connection = state;
    budget_hold(connection->shared->batcher.sink->budget, &connection->held, 0);
    buffer_free(&connection->framer.data);
    connection->stream = NULL;
    if (!connection->is_syncing)
        free_connection(connection);
}

const struct stream_handler syslog_relp_handler = { .open = on_open, .data = on_data, .closed = on_closed };
