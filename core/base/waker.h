/* How a thread that works on its own waits for a descriptor, and how others get its attention or call it off. */
#pragma once

#include <stdatomic.h>

#include "core/base/clock.h"
#include "core/base/error.h"

struct waker {
    int fd;                    /* readable when it has been woken */
    _Atomic int64_t cancel_at; /* on the steady clock */
};

/* Close it either way. */
int waker_open(struct waker *waker, struct error *error);
void waker_close(struct waker *waker);

/* Any thread, and a signal handler, may call these two. */
void waker_wake(struct waker *waker);
void waker_cancel_at(struct waker *waker, int64_t time);
bool waker_is_cancelled(const struct waker *waker);

/* Returns the events of `fd`, which may be negative; 0 if it was woken or cancelled, or `deadline` has come. */
int waker_poll(struct waker *waker, int fd, short events, int64_t deadline);
/* The same for work that goes on when it is woken: -ETIMEDOUT at the deadline, or -ECANCELED. */
int waker_await(struct waker *waker, int fd, short events, int64_t deadline);

/* For a library that does the waiting: how many milliseconds it may take, and what to call after it. */
int waker_timeout(const struct waker *waker, int64_t deadline);
void waker_clear(struct waker *waker);
