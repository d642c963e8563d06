#include "agent/service/systemd.h"

#include <stdarg.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/text/number.h"

#define MAX_SOCKETS 1024

static uint64_t number_in(const char *variable, uint64_t fallback) {
    const char *text = getenv(variable);
    uint64_t number;
    return text && number_parse_unsigned(span_of(text), &number) ? number : fallback;
}

static int connect_to(const char *path) {
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    size_t size = path ? strlen(path) : 0;
    if (!size || size >= sizeof address.sun_path)
        return -1;
    memcpy(address.sun_path, path, size);
    if (path[0] == '@')
        address.sun_path[0] = 0;
    SCOPED_FD int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    socklen_t length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + size);
    return fd >= 0 && connect(fd, (struct sockaddr *)&address, length) == 0 ? fd_take(&fd) : -1;
}

static void feed_watchdog(uv_timer_t *timer) {
    systemd_notify(timer->data, "WATCHDOG=1");
}

void systemd_open(struct systemd *systemd, uv_loop_t *loop) {
    uint64_t own = (uint64_t)getpid(), interval = number_in("WATCHDOG_USEC", 0) / 3000;
    systemd->fd = connect_to(getenv("NOTIFY_SOCKET"));
    uv_timer_init(loop, &systemd->watchdog);
    systemd->watchdog.data = systemd;
    if (systemd->fd >= 0 && interval && number_in("WATCHDOG_PID", own) == own)
        uv_timer_start(&systemd->watchdog, feed_watchdog, 0, interval);
}

void systemd_close(struct systemd *systemd) {
    uv_close((uv_handle_t *)&systemd->watchdog, NULL);
    fd_close(&systemd->fd);
}

void systemd_notify(const struct systemd *systemd, const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (systemd->fd >= 0)
        send(systemd->fd, text, strlen(text), MSG_NOSIGNAL);
}

int systemd_socket_count(void) {
    uint64_t count = number_in("LISTEN_FDS", 0);
    return number_in("LISTEN_PID", 0) == (uint64_t)getpid() ? (int)MIN(count, MAX_SOCKETS) : 0;
}
