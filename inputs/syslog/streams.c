/* Receives syslog over TCP and unix stream sockets. Nothing is acknowledged, so no sender waits for a sync. */
#include "inputs/syslog/transports.h"

#define NUL_PAUSE (100 * MILLISECOND)

struct connection {
    struct syslog_shared *shared;
    struct stream *stream;
    struct syslog_framer framer;
    size_t held;
    bool has_spoken;
};

static void on_frame(void *context, struct span frame, bool truncated) {
    struct connection *connection = context;
    syslog_batcher_add(&connection->shared->batcher, stream_peer(connection->stream), frame, truncated);
}

static void *on_open(void *owner, struct stream *stream) {
    struct syslog_shared *shared = owner;
    struct connection *connection = memory_zeroed(sizeof *connection);
    *connection = (struct connection){
        .shared = shared,
        .stream = stream,
        .framer = { .framing = shared->framing,
                    .max_size = shared->batcher.sink->max_record_size,
                    .emit = on_frame,
                    .context = connection },
    };
    return connection;
}

static void hand_over(struct connection *connection) {
    struct batch_sink *sink = connection->shared->batcher.sink;
    if (!budget_hold(sink->budget, &connection->held, connection->framer.carry.capacity)) {
        syslog_framer_cut(&connection->framer);
        budget_hold(sink->budget, &connection->held, 0);
    }
    struct batch *batch = syslog_batcher_take(&connection->shared->batcher);
    if (batch)
        sink->submit(sink, batch);
}

/* Text is kept whatever it looks like. A TLS handshake is not text, and its sender would wait for ever. */
static bool accepts_greeting(struct connection *connection, struct span bytes) {
    struct batch_sink *sink = connection->shared->batcher.sink;
    struct span line = span_until(bytes, '\r');
    bool is_tls = span_starts_with(bytes, SPAN("\x16\x03"));
    bool is_http = ascii_is_upper(bytes.data[0]) &&
                   (span_ends_with(line, SPAN(" HTTP/1.1")) || span_ends_with(line, SPAN(" HTTP/2.0")) ||
                    span_ends_with(line, SPAN(" HTTP/1.0")));
    if ((is_tls || is_http) && log_limit_allows(&connection->shared->wrong_protocol))
        log_warning("input %s: %s speaks %s to a port for plain syslog; point it at the right port", sink->name,
                    stream_peer(connection->stream), is_tls ? "TLS" : "HTTP");
    counter_add(&sink->counters, COUNTER_REJECTED, is_tls);
    return !is_tls;
}

static void on_data(void *state, struct span bytes) {
    struct connection *connection = state;
    if (!connection->has_spoken && !accepts_greeting(connection, bytes)) {
        stream_abort(connection->stream);
        return;
    }
    connection->has_spoken = true;
    syslog_framer_feed(&connection->framer, bytes);
    hand_over(connection);
    stream_set_deadline(connection->stream, syslog_framer_may_be_whole(&connection->framer) ? NUL_PAUSE : 0);
}

static void flush(void *state) {
    struct connection *connection = state;
    syslog_framer_flush(&connection->framer);
    hand_over(connection);
}

static void on_closed(void *state) {
    struct connection *connection = state;
    counter_add(&connection->shared->batcher.sink->counters, COUNTER_TLS_CUTS,
                connection->has_spoken && stream_was_cut(connection->stream));
    flush(state);
    free(state);
}

const struct stream_handler syslog_stream_handler = {
    .open = on_open, .data = on_data, .expired = flush, .closed = on_closed
};
