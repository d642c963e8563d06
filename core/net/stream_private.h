/* What listener.c and stream.c share. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/log.h"
#include "core/net/stream.h"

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
    struct buffer read_buffer, plain_buffer;
    int64_t timer_due;
    int64_t accept_again; /* after running out of descriptors */
    int64_t closing_since;
    void (*on_closed)(void *owner);
    struct log_limit log_limit;
};

struct stream {
    uv_poll_t poll;
    struct listener *listener;
    struct stream *previous, *next;
    void *state;
    struct budget_waiter waiter;
    struct tls_session *tls;
    struct buffer unsent;
    struct address_text peer;
    int fd, events;
    int64_t deadline;
    size_t allowance; /* how much more to read before closing */
    bool is_held, is_busy, is_ending, is_at_end, is_closed;
    bool was_cut, watches_peer, has_hung_up;
    bool was_active; /* since the closing listener last looked */
};

void stream_start(struct listener *listener, int fd, const struct sockaddr_storage *peer);
void listener_wake_at(struct listener *listener, int64_t time);
void listener_forget(struct listener *listener, struct stream *stream);
