#include "tests/support/sockets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/text/json.h"

static struct sockaddr_in loopback(int port) {
    return (struct sockaddr_in){ .sin_family = AF_INET,
                                 .sin_port = htons((uint16_t)port),
                                 .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
}

static int try_connect(int type, int port) {
    struct sockaddr_in address = loopback(port);
    SCOPED_FD int fd = socket(AF_INET, type | SOCK_CLOEXEC, 0);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = 60 }, sizeof(struct timeval));
    return connect(fd, (struct sockaddr *)&address, sizeof address) == 0 ? fd_take(&fd) : -errno;
}

int tcp_connect(int port) {
    int fd = try_connect(SOCK_STREAM, port);
    cr_assert(fd >= 0, "cannot connect to port %d: %s", port, strerror(-fd));
    return fd;
}

int udp_connect(int port) {
    return try_connect(SOCK_DGRAM, port);
}

bool is_listening(int port) {
    SCOPED_FD int fd = try_connect(SOCK_STREAM, port);
    return fd >= 0;
}

int free_port(void) {
    /* Below the range that the kernel hands out, and spread by process, so that tests at the same time do not meet. */
    static int tries;
    for (;;) {
        int port = 10000 + getpid() % 1000 * 20 + tries++ % 2000;
        struct sockaddr_in address = loopback(port);
        SCOPED_FD int stream = socket(AF_INET, SOCK_STREAM, 0), datagram = socket(AF_INET, SOCK_DGRAM, 0);
        if (bind(stream, (struct sockaddr *)&address, sizeof address) == 0 &&
            bind(datagram, (struct sockaddr *)&address, sizeof address) == 0)
            return port;
    }
}

void send_bytes(int fd, struct span bytes) {
    int status = file_write_all(fd, bytes);
    cr_assert_eq(status, 0, "cannot send: %s", strerror(-status));
}

void tcp_send(int port, const char *contents) {
    SCOPED_FD int fd = tcp_connect(port);
    send_text(fd, contents);
}

struct span receive_until(int fd, const char *needle, size_t times) {
    SCOPED_BUFFER struct buffer all = { 0 };
    while (times && file_read_some(fd, 1, &all) > 0)
        times -= span_ends_with(buffer_span(&all), span_of(needle));
    return (struct span){ text_of(buffer_span(&all)), all.size };
}

const char *http_head(const char *path, const char *headers, size_t body_size) {
    return text("POST %s HTTP/1.1\r\nHost: localhost\r\n%sContent-Length: %zu\r\n\r\n", path, headers, body_size);
}

struct reply http_receive(int fd) {
    struct reply reply = { .head = receive_until(fd, "\r\n\r\n", 1).data };
    const char *length = strstr(reply.head, "Content-Length: ");
    size_t size = length ? strtoul(length + 16, NULL, 10) : 0;
    SCOPED_BUFFER struct buffer body = { 0 };
    while (body.size < size && file_read_some(fd, size - body.size, &body) > 0)
        continue;
    reply.status = strlen(reply.head) > 9 ? (int)strtol(reply.head + 9, NULL, 10) : 0;
    reply.body = (struct span){ text_of(buffer_span(&body)), body.size };
    return reply;
}

struct reply http_post(int port, const char *path, const char *headers, struct span body) {
    SCOPED_FD int fd = tcp_connect(port);
    send_text(fd, http_head(path, headers, body.size));
    send_bytes(fd, body);
    return http_receive(fd);
}

struct span otlp_json(const char *lines) {
    SCOPED_BUFFER struct buffer json = { 0 };
    buffer_format(&json, "{\"resourceLogs\":[{\"scopeLogs\":[{\"logRecords\":[");
    for (struct span rest = span_of(lines); rest.size;) {
        buffer_format(&json, "{\"body\":{\"stringValue\":");
        json_append_string(&json, span_split(&rest, '\n'));
        buffer_format(&json, "}}%s", rest.size ? "," : "");
    }
    buffer_format(&json, "]}]}]}");
    return span_of(text_of(buffer_span(&json)));
}
