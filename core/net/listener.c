#include <sys/ioctl.h>

#include "core/base/file.h"
#include "core/net/stream_private.h"

#define ACCEPTS_PER_TURN 64
#define TICK (50 * MILLISECOND)
/* While closing: how long a busy sender may go on, and when to give up on everything. */
#define CLOSING_GRACE SECOND
#define CLOSING_LIMIT (8 * SECOND)

static void on_timer(uv_timer_t *timer);

void listener_wake_at(struct listener *listener, int64_t time) {
    if (time >= listener->timer_due || uv_is_closing((uv_handle_t *)&listener->timer))
        return;
    listener->timer_due = time;
    int64_t delay = time - clock_steady();
    uv_timer_start(&listener->timer, on_timer, (uint64_t)(MAX(delay, TICK) / MILLISECOND), 0);
}

/* Returns false when there is nothing more to accept for now. */
static bool accept_one(struct listener *listener) {
    struct sockaddr_storage peer = { 0 };
    errno = EMFILE;
    int fd = !listener->budget->descriptors ? -1
                                            : accept4(listener->fd, (struct sockaddr *)&peer,
                                                      &(socklen_t){ sizeof peer }, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0)
        stream_start(listener, fd, &peer);
    if (fd >= 0 || errno == EAGAIN || errno == ECONNABORTED || errno == EINTR || listener->closing_since)
        return fd >= 0 || errno == ECONNABORTED;
    if (log_limit_allows(&listener->log_limit))
        log_warning("cannot accept a connection: %s. New ones wait until others close; to allow more, raise the limit "
                    "on open files (ulimit -n)",
                    strerror(errno));
    uv_poll_stop(&listener->poll);
    listener_wake_at(listener, listener->accept_again = clock_steady() + 2 * TICK);
    return false;
}

static void on_connection(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    for (int i = 0; i < ACCEPTS_PER_TURN && accept_one(poll->data); i++)
        continue;
}

static void on_handle_closed(uv_handle_t *handle) {
    struct listener *listener = handle->data;
    if (--listener->open_handles)
        return;
    void (*on_closed)(void *owner) = listener->on_closed;
    void *owner = listener->owner;
    buffer_free(&listener->read_buffer);
    buffer_free(&listener->plain_buffer);
    free(listener);
    on_closed(owner);
}

static void close_if_empty(struct listener *listener) {
    if (listener->closing_since && !listener->streams)
        uv_close((uv_handle_t *)&listener->timer, on_handle_closed);
}

void listener_forget(struct listener *listener, struct stream *stream) {
    *(stream->previous ? &stream->previous->next : &listener->streams) = stream->next;
    if (stream->next)
        stream->next->previous = stream->previous;
    listener->budget->descriptors++;
    close_if_empty(listener);
}

static void wind_down(struct stream *stream, int64_t elapsed) {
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
    if (stream->listener->handler->expired && !stream->is_ending)
        stream->listener->handler->expired(stream->state);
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
        if (listener->closing_since && !stream->is_closed)
            wind_down(stream, now - listener->closing_since);
        if (stream->deadline <= now && !stream->is_closed)
            expire(stream);
        next = MIN(next, stream->deadline);
    }
    listener_wake_at(listener, next);
}

struct listener *listener_start(uv_loop_t *loop, int fd, struct budget *budget, const struct stream_handler *handler,
                                void *owner) {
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
    listener->tls = tls;
}

void listener_close(struct listener *listener, void (*on_closed)(void *owner)) {
    listener->closing_since = clock_steady();
    listener->on_closed = on_closed;
    /* A connection that waits in the backlog may have been sent all its messages already. */
    for (int i = 0; i < SOMAXCONN && accept_one(listener); i++)
        continue;
    uv_close((uv_handle_t *)&listener->poll, on_handle_closed);
    fd_close(&listener->fd);
    listener_wake_at(listener, 0);
    close_if_empty(listener);
}
