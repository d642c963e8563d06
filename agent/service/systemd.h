/*
 * What a service and systemd tell each other: sd_notify(3) and sd_listen_fds(3). These are a datagram and three
 * variables, which is not worth loading libsystemd for. Without systemd each function does nothing.
 */
#pragma once

#include <uv.h>

struct systemd {
    int fd;
    uv_timer_t watchdog;
};

/* Also starts to feed the watchdog, from the loop, so that a loop that hangs is noticed. */
void systemd_open(struct systemd *systemd, uv_loop_t *loop);
void systemd_close(struct systemd *systemd);
/* Lines such as "READY=1". */
__attribute__((format(printf, 2, 3))) void systemd_notify(const struct systemd *systemd, const char *format, ...);
/* How many sockets it has passed, from descriptor 3 on. */
int systemd_socket_count(void);
