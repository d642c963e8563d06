#include "core/net/stream.h"

#include <netinet/tcp.h>
#include <sys/ioctl.h>

#include "core/base/file.h"
#include "core/base/log.h"
#include "core/base/thread.h"

/*
 * Reads are kept small, since one read of two-byte lines becomes records of 60 times its size, whatever the budget has
 * left.
 */
#define READ_SIZE (128 * KIB)
#define UNSENT_PAUSE_SIZE (64 * KIB)
#define LINGER_TIME (5 * SECOND)
#define KEEPALIVE_SECONDS 120
#define ACCEPTS_PER_TURN 64
#define TICK (50 * MILLISECOND)
/* A closing listener lets a busy sender go on for CLOSING_GRACE, and closes every stream at CLOSING_LIMIT. */
#define CLOSING_GRACE SECOND
#define CLOSING_LIMIT (8 * SECOND)

struct listener {
    uv_poll_t poll;
    uv_timer_t timer;
    int fd;
    int open_handles;
    struct budget *budget;
    const struct stream_handler *handler;
    void *owner;
    struct stream *streams;
    const struct tls_server *tls;
    struct buffer read_buffer, plain_buffer; /* shared by all streams, as only one is read at a time */
    int64_t timer_due;
    int64_t accept_again;  /* when to accept again after running out of descriptors, or 0 */
    int64_t closing_since; /* 0 until listener_close */
    void (*on_closed)(void *owner);
    struct log_limit log_limit;
};

/* stream.h draws the transitions. */
enum stream_state { STREAM_OPEN, STREAM_ENDING, STREAM_FLUSHING, STREAM_CLOSED };

struct stream {
    uv_poll_t poll;
    struct listener *listener;
    struct stream *previous, *next;
    enum stream_state state;
    void *context; /* what the handler's `open` returned */
    struct budget_waiter waiter;
    struct tls_session *tls;
    struct buffer unsent;
    struct address_text peer;
    int fd, events;
    int64_t deadline;
    size_t allowance; /* how many more bytes a closing listener will read; SIZE_MAX for no limit */
    bool is_held, is_busy;
    bool was_cut, watches_peer, has_hung_up;
    bool was_active; /* bytes were read since the closing listener last looked */
};

static void on_event(uv_poll_t *poll, int status, int events);
static void on_timer(uv_timer_t *timer);

/* Makes the listener's timer fire at `time` on the steady clock, unless it is due sooner. */
static void wake_at(struct listener *listener, int64_t time) {
    if (time >= listener->timer_due || uv_is_closing((uv_handle_t *)&listener->timer))
        return;
    listener->timer_due = time;
    int64_t delay = time - clock_steady();
    uv_timer_start(&listener->timer, on_timer, (uint64_t)(MAX(delay, TICK) / MILLISECOND), 0);
}

static void on_listener_handle_closed(uv_handle_t *handle) {
    struct listener *listener = handle->data;
    if (--listener->open_handles)
        return;
    ASSERT(listener->closing_since && !listener->streams);
    void (*on_closed)(void *owner) = listener->on_closed;
    void *owner = listener->owner;
    buffer_free(&listener->read_buffer);
    buffer_free(&listener->plain_buffer);
    free(listener);
    on_closed(owner);
}

static void close_if_empty(struct listener *listener) {
    if (listener->closing_since && !listener->streams)
        uv_close((uv_handle_t *)&listener->timer, on_listener_handle_closed);
}

static bool may_read(const struct stream *stream) {
    return stream->state == STREAM_ENDING || (stream->state == STREAM_OPEN && !stream->is_held);
}

static void update_events(struct stream *stream) {
    if (stream->state == STREAM_CLOSED)
        return;
    bool reads = may_read(stream) && !stream->waiter.next &&
                 (stream->state == STREAM_ENDING || stream->unsent.size < UNSENT_PAUSE_SIZE);
    /*
     * A poll for no events would not report a reset, so a stream whose peer has hung up is polled for urgent data,
     * which never comes.
     */
    int events = (reads ? UV_READABLE : 0) | (stream->unsent.size ? UV_WRITABLE : 0) |
                 (!stream->watches_peer ? 0
                  : stream->has_hung_up ? UV_PRIORITIZED
                                        : UV_DISCONNECT);
    if (events != stream->events)
        uv_poll_start(&stream->poll, events, on_event);
    stream->events = events;
}

static void on_stream_closed(uv_handle_t *handle) {
    struct stream *stream = handle->data;
    ASSERT(stream->state == STREAM_CLOSED && !stream->waiter.next);
    stream->listener->handler->closed(stream->context);
    *(stream->previous ? &stream->previous->next : &stream->listener->streams) = stream->next;
    if (stream->next)
        stream->next->previous = stream->previous;
    stream->listener->budget->descriptors++;
    close_if_empty(stream->listener);
    fd_close(&stream->fd);
    tls_session_free(stream->tls);
    buffer_free(&stream->unsent);
    free(stream);
}

void stream_abort(struct stream *stream) {
    ASSERT(thread_is(THREAD_MAIN));
    if (stream->state == STREAM_CLOSED)
        return;
    stream->state = STREAM_CLOSED;
    stream->deadline = TIME_NEVER;
    budget_cancel(&stream->waiter);
    uv_close((uv_handle_t *)&stream->poll, on_stream_closed);
}

static void finish_if_sent(struct stream *stream) {
    if (stream->unsent.size)
        return;
    if (stream->state == STREAM_FLUSHING)
        stream_abort(stream);
    else if (stream->state == STREAM_ENDING)
        shutdown(stream->fd, SHUT_WR);
}

/* Returns how many bytes went out. After an error all count as sent, and the next poll event reports the error. */
static size_t transmit(struct stream *stream, struct span bytes) {
    ssize_t sent = send(stream->fd, bytes.data, bytes.size, MSG_NOSIGNAL);
    return sent >= 0 ? (size_t)sent : errno == EAGAIN || errno == EINTR ? 0 : bytes.size;
}

static void send_unsent(struct stream *stream) {
    buffer_consume(&stream->unsent, transmit(stream, buffer_span(&stream->unsent)));
    if (stream->unsent.size)
        return;
    buffer_free(&stream->unsent);
    if (stream->listener->handler->sent && stream->state == STREAM_OPEN)
        stream->listener->handler->sent(stream->context);
    finish_if_sent(stream);
}

static void send_wire(struct stream *stream, struct span bytes) {
    if (bytes.size && !stream->unsent.size)
        bytes = span_skip(bytes, transmit(stream, bytes));
    if (bytes.size)
        buffer_append(&stream->unsent, bytes);
}

static void decrypt(struct stream *stream, struct span received) {
    struct listener *listener = stream->listener;
    SCOPED_BUFFER struct buffer wire = { 0 };
    struct error error;
    listener->plain_buffer.size = 0;
    int status = tls_decrypt(stream->tls, received, &listener->plain_buffer, &wire, &error);
    send_wire(stream, buffer_span(&wire));
    if (listener->plain_buffer.size)
        listener->handler->data(stream->context, buffer_span(&listener->plain_buffer));
    if (status == -EPROTO && log_limit_allows(&listener->log_limit))
        log_warning("TLS with %s on %s failed: %s. Check that it uses TLS, trusts the certificate, and has its own if "
                    "client_ca is set",
                    stream->peer.text, address_of_socket(stream->fd).text, error.text);
    /* A held stream still owes an answer. It ends when the peer closes the socket too. */
    if (status == -EPROTO || (status < 0 && !stream->is_held))
        stream_end(stream);
}

static void receive(struct stream *stream) {
    ASSERT(may_read(stream));
    struct listener *listener = stream->listener;
    if (!listener->handler->is_unthrottled && stream->state == STREAM_OPEN && !budget_admits(listener->budget)) {
        budget_wait(listener->budget, &stream->waiter);
        return;
    }
    listener->read_buffer.size = 0;
    int got =
        stream->allowance ? file_read_some(stream->fd, MIN(READ_SIZE, stream->allowance), &listener->read_buffer) : 0;
    if (got > 0) {
        stream->was_active = true;
        stream->allowance -= stream->allowance == SIZE_MAX ? 0 : (size_t)got;
        if (stream->state == STREAM_OPEN && stream->tls)
            decrypt(stream, buffer_span(&listener->read_buffer));
        else if (stream->state == STREAM_OPEN)
            listener->handler->data(stream->context, buffer_span(&listener->read_buffer));
    } else if (got != -EAGAIN) {
        stream->was_cut = stream->tls && stream->state == STREAM_OPEN && stream->allowance;
        stream_set_deadline(stream, LINGER_TIME);
        stream->state = STREAM_FLUSHING;
        finish_if_sent(stream);
    }
}

static void on_event(uv_poll_t *poll, int status, int events) {
    struct stream *stream = poll->data;
    if (stream->watches_peer && (status < 0 || events & UV_PRIORITIZED)) {
        stream_abort(stream);
        return;
    }
    if (stream->watches_peer && events & UV_DISCONNECT && !stream->has_hung_up) {
        stream->has_hung_up = true;
        stream->listener->handler->hung_up(stream->context);
    }
    if (status < 0) { /* libuv has stopped the poll. What arrived before a reset can still be read. */
        stream->events = 0;
        events = UV_READABLE | UV_WRITABLE;
    }
    if (events & UV_WRITABLE && stream->unsent.size)
        send_unsent(stream);
    if (events & UV_READABLE && may_read(stream))
        receive(stream);
    update_events(stream);
}

static void on_room(struct budget_waiter *waiter) {
    struct stream *stream = CONTAINER_OF(waiter, struct stream, waiter);
    on_event(&stream->poll, 0, UV_READABLE);
}

static void start_stream(struct listener *listener, int fd, const struct sockaddr_storage *peer) {
    ASSERT(listener->budget->descriptors > 0);
    struct stream *stream = memory_zeroed(sizeof *stream);
    *stream = (struct stream){ .listener = listener,
                               .next = listener->streams,
                               .waiter.resume = on_room,
                               .fd = fd,
                               .peer = address_host_text(peer),
                               .deadline = TIME_NEVER,
                               .allowance = SIZE_MAX };
    if (uv_poll_init(listener->poll.loop, &stream->poll, fd) < 0) {
        fd_close(&fd);
        free(stream);
        return;
    }
    /* An idle connection is never closed, as its sender's next message would be lost; a dead one is noticed. */
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){ 1 }, sizeof(int));
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){ KEEPALIVE_SECONDS }, sizeof(int));
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
    if (stream->next)
        stream->next->previous = stream;
    listener->streams = stream->poll.data = stream;
    listener->budget->descriptors--;
    stream->tls = listener->tls ? tls_session_new(listener->tls, listener->handler->tls_protocol) : NULL;
    stream->context = listener->handler->open(listener->owner, stream);
    update_events(stream);
}

const char *stream_peer(const struct stream *stream) {
    return stream->peer.text;
}

struct address_text stream_peer_address(const struct stream *stream) {
    return stream->peer;
}

int stream_fd(const struct stream *stream) {
    return stream->fd;
}

bool stream_is_closing(const struct stream *stream) {
    return stream->state != STREAM_OPEN || stream->listener->closing_since;
}

bool stream_was_cut(const struct stream *stream) {
    return stream->was_cut;
}

void stream_send(struct stream *stream, struct span bytes) {
    ASSERT(thread_is(THREAD_MAIN));
    if (stream->state != STREAM_OPEN || !bytes.size)
        return;
    SCOPED_BUFFER struct buffer wire = { 0 };
    if (stream->tls)
        tls_encrypt(stream->tls, bytes, &wire);
    send_wire(stream, stream->tls ? buffer_span(&wire) : bytes);
    update_events(stream);
}

void stream_hold(struct stream *stream, bool held) {
    ASSERT(thread_is(THREAD_MAIN));
    stream->is_held = held;
    update_events(stream);
}

void stream_watch_peer(struct stream *stream, bool watches) {
    ASSERT(thread_is(THREAD_MAIN));
    stream->watches_peer = watches;
    stream->has_hung_up = false;
    update_events(stream);
}

bool stream_is_backed_up(const struct stream *stream) {
    return stream->unsent.size;
}

void stream_set_busy(struct stream *stream, bool busy) {
    ASSERT(thread_is(THREAD_MAIN));
    stream->is_busy = busy;
}

void stream_set_deadline(struct stream *stream, int64_t delay) {
    ASSERT(thread_is(THREAD_MAIN));
    if (stream->state != STREAM_OPEN)
        return;
    stream->deadline = delay ? clock_steady() + delay : TIME_NEVER;
    wake_at(stream->listener, stream->deadline);
}

void stream_end(struct stream *stream) {
    ASSERT(thread_is(THREAD_MAIN));
    if (stream->state == STREAM_OPEN) {
        SCOPED_BUFFER struct buffer wire = { 0 };
        if (stream->tls)
            tls_say_goodbye(stream->tls, &wire);
        send_wire(stream, buffer_span(&wire));
        stream_set_deadline(stream, LINGER_TIME);
        stream->state = STREAM_ENDING;
    }
    stream->is_held = false;
    finish_if_sent(stream);
    update_events(stream);
}

/* Returns false when there is nothing more to accept for now. */
static bool accept_one(struct listener *listener) {
    struct sockaddr_storage peer = { 0 };
    errno = EMFILE;
    int fd = !listener->budget->descriptors ? -1
                                            : accept4(listener->fd, (struct sockaddr *)&peer,
                                                      &(socklen_t){ sizeof peer }, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0)
        start_stream(listener, fd, &peer);
    if (fd >= 0 || errno == EAGAIN || errno == ECONNABORTED || errno == EINTR || listener->closing_since)
        return fd >= 0 || errno == ECONNABORTED;
    if (log_limit_allows(&listener->log_limit))
        log_warning("cannot accept a connection: %s. New ones wait until others close; to allow more, raise the limit "
                    "on open files (ulimit -n)",
                    strerror(errno));
    uv_poll_stop(&listener->poll);
    wake_at(listener, listener->accept_again = clock_steady() + 2 * TICK);
    return false;
}

static void on_connection(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    for (int i = 0; i < ACCEPTS_PER_TURN && accept_one(poll->data); i++)
        continue;
}

/* Runs on each tick of a closing listener, and closes the stream if it is idle or has had its time. */
static void drain(struct stream *stream, int64_t elapsed) {
    int received = 0;
    ioctl(stream->fd, FIONREAD, &received);
    bool is_busy = stream->was_active || received || stream->is_held || stream->is_busy || stream->unsent.size;
    if (elapsed > CLOSING_GRACE && stream->allowance == SIZE_MAX)
        stream->allowance = (size_t)received;
    if (!is_busy || elapsed > CLOSING_LIMIT)
        stream_abort(stream);
    stream->was_active = false;
}

static void expire(struct stream *stream) {
    stream->deadline = TIME_NEVER;
    if (stream->listener->handler->expired && stream->state == STREAM_OPEN)
        stream->listener->handler->expired(stream->context);
    else
        stream_abort(stream);
}

static void on_timer(uv_timer_t *timer) {
    struct listener *listener = timer->data;
    int64_t now = clock_steady(), next = listener->closing_since ? now + TICK : TIME_NEVER;
    listener->timer_due = TIME_NEVER;
    if (listener->accept_again && !listener->closing_since)
        uv_poll_start(&listener->poll, UV_READABLE, on_connection);
    listener->accept_again = 0;
    for (struct stream *stream = listener->streams; stream; stream = stream->next) {
        if (listener->closing_since && stream->state != STREAM_CLOSED)
            drain(stream, now - listener->closing_since);
        if (stream->deadline <= now && stream->state != STREAM_CLOSED)
            expire(stream);
        next = MIN(next, stream->deadline);
    }
    wake_at(listener, next);
}

struct listener *listener_start(uv_loop_t *loop, int fd, struct budget *budget, const struct stream_handler *handler,
                                void *owner) {
    ASSERT(thread_is(THREAD_MAIN));
    struct listener *listener = memory_zeroed(sizeof *listener);
    *listener = (struct listener){
        .fd = fd, .open_handles = 2, .budget = budget, .handler = handler, .owner = owner, .timer_due = TIME_NEVER
    };
    uv_poll_init(loop, &listener->poll, fd);
    uv_timer_init(loop, &listener->timer);
    listener->poll.data = listener->timer.data = listener;
    uv_poll_start(&listener->poll, UV_READABLE, on_connection);
    return listener;
}

void listener_use_tls(struct listener *listener, const struct tls_server *tls) {
    ASSERT(thread_is(THREAD_MAIN));
    listener->tls = tls;
}

void listener_close(struct listener *listener, void (*on_closed)(void *owner)) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!listener->closing_since);
    listener->closing_since = clock_steady();
    listener->on_closed = on_closed;
    /* A connection that waits in the backlog may have been sent all its messages already. */
    for (int i = 0; i < SOMAXCONN && accept_one(listener); i++)
        continue;
    uv_close((uv_handle_t *)&listener->poll, on_listener_handle_closed);
    fd_close(&listener->fd);
    wake_at(listener, 0);
    close_if_empty(listener);
}
