#include "core/net/client_connection.h"

#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "core/base/file.h"
#include "core/net/address.h"
#include "core/net/url.h"
#include "core/text/base64.h"

#define READ_SIZE (64 * KIB)
#define PROXY_MAX_ANSWER (16 * KIB)
#define KEEPALIVE_SECONDS 60

static int try_connect(struct link *link, const struct addrinfo *candidate, int64_t deadline) {
    SCOPED_FD int fd = socket(candidate->ai_family, candidate->ai_socktype | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || (connect(fd, candidate->ai_addr, candidate->ai_addrlen) < 0 && errno != EINPROGRESS))
        return -errno;
    int failure = 0, status = waker_await(link->settings.waker, fd, POLLOUT, deadline);
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){ sizeof failure });
    if (status < 0 || failure)
        return failure ? -failure : status;
    /* Trying a closed port of this host for long enough ends in a socket that is connected to itself. */
    struct sockaddr_storage own;
    socklen_t size = sizeof own;
    if (getsockname(fd, (struct sockaddr *)&own, &size) == 0 && size == candidate->ai_addrlen &&
        !memcmp(&own, candidate->ai_addr, size))
        return -ECONNREFUSED;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){ KEEPALIVE_SECONDS }, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){ 1 }, sizeof(int));
    link->fd = fd_take(&fd);
    return 0;
}

static int connect_to(struct link *link, const char *address, int64_t deadline, struct error *error) {
    struct addrinfo *found;
    int status =
        lookup_address(&link->lookup, address, link->settings.type, link->settings.waker, deadline, &found, error);
    if (status < 0)
        return status;
    /* A datagram socket "connects" to anything, and receivers listen on IPv4 more often than on IPv6 alone. */
    const struct addrinfo *first = found;
    for (const struct addrinfo *at = found; at && link->settings.type == SOCK_DGRAM; at = at->ai_next)
        if (at->ai_family == AF_INET && first->ai_family != AF_INET)
            first = at;
    for (const struct addrinfo *at = first; at && link->fd < 0; at = at->ai_next) {
        int64_t now = clock_steady(); /* One that does not answer must leave time for the others. */
        status = try_connect(link, at, at->ai_next ? now + (deadline - now) / 2 : deadline);
    }
    freeaddrinfo(found);
    return status < 0 ? error_set(error, status, "cannot connect to %s: %s", address, strerror(-status)) : 0;
}

static int tunnel(struct link *link, const struct url *proxy, int64_t deadline, struct error *error) {
    SCOPED_BUFFER struct buffer request = { 0 }, login = { 0 };
    buffer_format(&request, "CONNECT %s HTTP/1.1\r\nHost: %s", link->settings.address, link->settings.address);
    if (proxy->login.size) {
        url_append_login(&login, proxy);
        buffer_append(&request, SPAN("\r\nProxy-Authorization: Basic "));
        base64_append(&request, buffer_span(&login));
    }
    buffer_append(&request, SPAN("\r\n\r\n"));
    link_send(link, buffer_span(&request));
    const char *end;
    while (!(end = strstr(buffer_string(&link->received), "\r\n\r\n")) && link->received.size < PROXY_MAX_ANSWER) {
        int status = link_await(link, deadline, "the proxy's answer", error);
        if (status < 0 && !strstr(buffer_string(&link->received), "\r\n\r\n"))
            return status;
    }
    struct span line = span_until(buffer_span(&link->received), '\r');
    if (!end || span_at(line, strlen("HTTP/1.1 ")) != '2')
        return error_set(error, -ECONNREFUSED, "the proxy answered \"%.*s\"", SPAN_FORMAT(span_first(line, 100)));
    buffer_consume(&link->received, (size_t)(end - link->received.data) + 4);
    return 0;
}

static int start_tls(struct link *link, int64_t deadline, struct error *error) {
    struct span host = SPAN("");
    const char *port;
    address_split(link->settings.address, &host, &port, error);
    SCOPED_MEMORY char *name = memory_string(host);
    link->received.size = 0;
    link->tls = tls_session_connect(link->settings.tls, name, link->settings.tls_protocol);
    int status = tls_decrypt(link->tls, SPAN(""), &link->received, &link->unsent, error);
    while (status == 0 && !tls_session_is_established(link->tls))
        status = link_await(link, deadline, "the TLS handshake", error);
    return status;
}

int link_open(struct link *link, int64_t deadline, struct error *error) {
    struct url proxy;
    bool has_proxy = link->settings.proxy && url_parse(span_of(link->settings.proxy), &proxy);
    SCOPED_MEMORY char *proxy_address = has_proxy ? url_address(&proxy) : NULL;
    int status = connect_to(link, has_proxy ? proxy_address : link->settings.address, deadline, error);
    if (status == 0 && has_proxy)
        status = tunnel(link, &proxy, deadline, error);
    if (status == 0 && link->settings.tls)
        status = start_tls(link, deadline, error);
    if (status < 0)
        link_close(link, false);
    link->opened = clock_steady();
    return status;
}

static int flush(struct link *link) {
    while (link->unsent_start < link->unsent.size) {
        struct span rest = span_skip(buffer_span(&link->unsent), link->unsent_start);
        ssize_t sent = send(link->fd, rest.data, rest.size, MSG_NOSIGNAL);
        if (sent < 0)
            return errno == EAGAIN || errno == EINTR ? 0 : -errno;
        link->unsent_start += (size_t)sent;
        link->written += (size_t)sent;
    }
    link->unsent.size = link->unsent_start = 0;
    return 0;
}

void link_close(struct link *link, bool is_polite) {
    if (link->fd >= 0 && is_polite && link->tls)
        tls_say_goodbye(link->tls, &link->unsent);
    if (link->fd >= 0 && is_polite)
        flush(link);
    else if (link->fd >= 0)
        setsockopt(link->fd, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 }, sizeof(struct linger));
    fd_close(&link->fd);
    tls_session_free(link->tls);
    buffer_free(&link->received);
    buffer_free(&link->unsent);
    *link = (struct link){ link->settings, -1, .lookup = link->lookup };
}

void link_free(struct link *link) {
    link_close(link, true);
    lookup_abandon(&link->lookup);
}

void link_send(struct link *link, struct span bytes) {
    buffer_consume(&link->unsent, link->unsent_start);
    link->unsent_start = 0;
    if (link->tls) {
        tls_encrypt(link->tls, bytes, &link->unsent);
        return;
    }
    ssize_t sent = link->unsent.size ? 0 : send(link->fd, bytes.data, bytes.size, MSG_NOSIGNAL);
    link->written += (size_t)MAX(sent, 0);
    buffer_append(&link->unsent, span_skip(bytes, (size_t)MAX(sent, 0)));
}

static int receive(struct link *link, struct error *error) {
    SCOPED_BUFFER struct buffer wire = { 0 };
    int got = file_read_some(link->fd, READ_SIZE, link->tls ? &wire : &link->received);
    int status =
        got > 0 && link->tls ? tls_decrypt(link->tls, buffer_span(&wire), &link->received, &link->unsent, error) : 0;
    if (got == 0 || status == -ESHUTDOWN)
        return error_set(error, -ESHUTDOWN, "it closed the connection");
    if (status < 0)
        error_prefix(error, "TLS failed: ");
    return got < 0 && got != -EAGAIN ? error_set(error, got, "the connection broke: %s", strerror(-got)) : status;
}

int link_pump(struct link *link, int64_t deadline, struct error *error) {
    int written = flush(link);
    int events = waker_poll(link->settings.waker, link->fd, link->unsent.size ? POLLIN | POLLOUT : POLLIN, deadline);
    /* What the peer said before it hung up tells more than the failed write does. */
    int status = events & ~POLLOUT ? receive(link, error) : 0;
    if (written == 0 || (status < 0 && status != -ESHUTDOWN))
        return status;
    return error_set(error, written, "the connection broke: %s", strerror(-written));
}

int link_await(struct link *link, int64_t deadline, const char *awaited, struct error *error) {
    if (clock_steady() >= deadline || waker_is_cancelled(link->settings.waker))
        return error_set(error, -ETIMEDOUT, "timed out waiting for %s", awaited);
    int status = link_pump(link, deadline, error);
    if (status < 0 && status != -EPROTO)
        error_prefix(error, "while waiting for %s, ", awaited);
    return status;
}

uint64_t link_acknowledged(const struct link *link) {
    int outstanding = 0;
    ioctl(link->fd, SIOCOUTQ, &outstanding);
    return link->written - MIN((uint64_t)outstanding, link->written);
}
