/*
 * What a service and systemd tell each other: sd_notify(3) and sd_listen_fds(3). These take only a datagram and a few
 * environment variables, which is not worth loading libsystemd for. Without systemd each function does nothing. The
 * daemon owns the struct, and uses it on the loop.
 */
#pragma once

#include <uv.h>

struct systemd {
    int fd;
    uv_timer_t watchdog;
};

/* Connects to systemd and starts to feed its watchdog. The loop does the feeding, so a loop that hangs is noticed. */
void systemd_open(struct systemd *systemd, uv_loop_t *loop);
void systemd_close(struct systemd *systemd);
/* Sends lines such as "READY=1" to systemd. */
__attribute__((format(printf, 2, 3))) void systemd_notify(const struct systemd *systemd, const char *format, ...);
/* Returns how many sockets systemd has passed to this process, from descriptor 3 on. */
int systemd_socket_count(void);
