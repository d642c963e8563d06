/*
 * A waker lets a thread wait for a descriptor in a way that other threads can interrupt. Waking ends the current wait,
 * and cancelling ends every wait from a given time on. One thread waits on a waker; any thread may wake or cancel it.
 */
#pragma once

#include <stdatomic.h>

#include "core/base/clock.h"
#include "core/base/error.h"

struct waker {
    int fd;                    /* readable when it has been woken */
    _Atomic int64_t cancel_at; /* on the steady clock */
};

/* Call waker_close even if this fails. */
int waker_open(struct waker *waker, struct error *error);
void waker_close(struct waker *waker);

/* Any thread, and a signal handler, may call waker_wake and waker_cancel_at. */
void waker_wake(struct waker *waker);
void waker_cancel_at(struct waker *waker, int64_t time);
bool waker_is_cancelled(const struct waker *waker);

/*
 * Waits once, and returns the poll events of `fd`, or 0 if the waker was woken or cancelled or `deadline` has come.
 * With a negative `fd` it waits only for those.
 */
int waker_poll(struct waker *waker, int fd, short events, int64_t deadline);
/*
 * Waits for the events of `fd` like waker_poll, but goes on waiting when it is woken. Returns -ETIMEDOUT at the
 * deadline, or -ECANCELED.
 */
int waker_await(struct waker *waker, int fd, short events, int64_t deadline);

/*
 * Where a library does the waiting, waker_timeout gives the milliseconds that it may wait, and waker_clear resets the
 * waker afterwards.
 */
int waker_timeout(const struct waker *waker, int64_t deadline);
void waker_clear(struct waker *waker);
