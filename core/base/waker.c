#include "core/base/waker.h"

#include <limits.h>
#include <poll.h>
#include <sys/eventfd.h>

#include "core/base/file.h"

int waker_open(struct waker *waker, struct error *error) {
    waker->cancel_at = TIME_NEVER;
    waker->fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return waker->fd < 0 ? error_set(error, -EMFILE, "cannot start: %s", strerror(errno)) : 0;
}

void waker_close(struct waker *waker) {
    fd_close(&waker->fd);
}

void waker_wake(struct waker *waker) {
    eventfd_write(waker->fd, 1);
}

void waker_cancel_at(struct waker *waker, int64_t time) {
    waker->cancel_at = time;
    waker_wake(waker);
}

bool waker_is_cancelled(const struct waker *waker) {
    return waker->cancel_at <= clock_steady();
}

int waker_timeout(const struct waker *waker, int64_t deadline) {
    int64_t cancel_at = waker->cancel_at, left = MIN(deadline, cancel_at) - clock_steady();
    return left <= 0 ? 0 : (int)MIN(left / MILLISECOND + 1, INT_MAX);
}

void waker_clear(struct waker *waker) {
    eventfd_read(waker->fd, &(eventfd_t){ 0 });
}

int waker_poll(struct waker *waker, int fd, short events, int64_t deadline) {
    struct pollfd watched[] = { { .fd = fd, .events = events }, { .fd = waker->fd, .events = POLLIN } };
    if (poll(watched, COUNT_OF(watched), waker_timeout(waker, deadline)) > 0 && watched[1].revents)
        waker_clear(waker);
    return watched[0].revents;
}

int waker_await(struct waker *waker, int fd, short events, int64_t deadline) {
    int happened;
    while (!(happened = waker_poll(waker, fd, events, deadline)))
        if (waker_is_cancelled(waker) || clock_steady() >= deadline)
            return waker_is_cancelled(waker) ? -ECANCELED : -ETIMEDOUT;
    return happened;
}
