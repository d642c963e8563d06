#include "core/net/client_connection.h"

#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "core/base/assert.h"
#include "core/base/file.h"
#include "core/net/address.h"
#include "core/net/url.h"
#include "core/text/base64.h"

#define READ_SIZE (64 * KIB)
#define PROXY_MAX_ANSWER (16 * KIB)
#define KEEPALIVE_SECONDS 60

static int try_connect(struct client_connection *client, const struct addrinfo *candidate, int64_t deadline) {
    SCOPED_FD int fd = socket(candidate->ai_family, candidate->ai_socktype | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || (connect(fd, candidate->ai_addr, candidate->ai_addrlen) < 0 && errno != EINPROGRESS))
        return -errno;
    int failure = 0, status = waker_await(client->settings.waker, fd, POLLOUT, deadline);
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
    client->fd = fd_take(&fd);
    return 0;
}

static int connect_to(struct client_connection *client, const char *address, int64_t deadline, struct error *error) {
    struct addrinfo *found;
    int status = lookup_address(&client->lookup, address, client->settings.type, client->settings.waker, deadline,
                                &found, error);
    if (status < 0)
        return status;
    /* A datagram socket "connects" to anything, and receivers listen on IPv4 more often than on IPv6 alone. */
    const struct addrinfo *first = found;
    for (const struct addrinfo *at = found; at && client->settings.type == SOCK_DGRAM; at = at->ai_next)
        if (at->ai_family == AF_INET && first->ai_family != AF_INET)
            first = at;
    for (const struct addrinfo *at = first; at && client->fd < 0; at = at->ai_next) {
        int64_t now = clock_steady(); /* An address that does not answer must leave time for the others. */
        status = try_connect(client, at, at->ai_next ? now + (deadline - now) / 2 : deadline);
    }
    freeaddrinfo(found);
    return status < 0 ? error_set(error, status, "cannot connect to %s: %s", address, strerror(-status)) : 0;
}

static int tunnel(struct client_connection *client, const struct url *proxy, int64_t deadline, struct error *error) {
    SCOPED_BUFFER struct buffer request = { 0 }, login = { 0 };
    buffer_format(&request, "CONNECT %s HTTP/1.1\r\nHost: %s", client->settings.address, client->settings.address);
    if (proxy->login.size) {
        url_append_login(&login, proxy);
        buffer_append(&request, SPAN("\r\nProxy-Authorization: Basic "));
        base64_append(&request, buffer_span(&login));
    }
    buffer_append(&request, SPAN("\r\n\r\n"));
    client_connection_send(client, buffer_span(&request));
    const char *end;
    while (!(end = strstr(buffer_string(&client->received), "\r\n\r\n")) && client->received.size < PROXY_MAX_ANSWER) {
        int status = client_connection_await(client, deadline, "the proxy's answer", error);
        if (status < 0 && !strstr(buffer_string(&client->received), "\r\n\r\n"))
            return status;
    }
    struct span line = span_until(buffer_span(&client->received), '\r');
    if (!end || span_at(line, strlen("HTTP/1.1 ")) != '2')
        return error_set(error, -ECONNREFUSED, "the proxy answered \"%.*s\"", SPAN_FORMAT(span_first(line, 100)));
    buffer_consume(&client->received, (size_t)(end - client->received.data) + 4);
    return 0;
}

static int start_tls(struct client_connection *client, int64_t deadline, struct error *error) {
    struct span host = SPAN("");
    const char *port;
    address_split(client->settings.address, &host, &port, error);
    SCOPED_MEMORY char *name = memory_string(host);
    client->received.size = 0;
    client->tls = tls_session_connect(client->settings.tls, name, client->settings.tls_protocol);
    int status = tls_decrypt(client->tls, SPAN(""), &client->received, &client->unsent, error);
    while (status == 0 && !tls_session_is_established(client->tls))
        status = client_connection_await(client, deadline, "the TLS handshake", error);
    return status;
}

int client_connection_open(struct client_connection *client, int64_t deadline, struct error *error) {
    ASSERT(client->fd < 0);
    struct url proxy;
    bool has_proxy = client->settings.proxy && url_parse(span_of(client->settings.proxy), &proxy);
    SCOPED_MEMORY char *proxy_address = has_proxy ? url_address(&proxy) : NULL;
    int status = connect_to(client, has_proxy ? proxy_address : client->settings.address, deadline, error);
    if (status == 0 && has_proxy)
        status = tunnel(client, &proxy, deadline, error);
    if (status == 0 && client->settings.tls)
        status = start_tls(client, deadline, error);
    if (status < 0)
        client_connection_close(client, false);
    client->opened = clock_steady();
    return status;
}

static int flush(struct client_connection *client) {
    while (client->unsent_start < client->unsent.size) {
        struct span rest = span_skip(buffer_span(&client->unsent), client->unsent_start);
        ssize_t sent = send(client->fd, rest.data, rest.size, MSG_NOSIGNAL);
        if (sent < 0)
            return errno == EAGAIN || errno == EINTR ? 0 : -errno;
        client->unsent_start += (size_t)sent;
        client->written += (size_t)sent;
    }
    client->unsent.size = client->unsent_start = 0;
    return 0;
}

void client_connection_close(struct client_connection *client, bool is_polite) {
    if (client->fd >= 0 && is_polite && client->tls)
        tls_say_goodbye(client->tls, &client->unsent);
    if (client->fd >= 0 && is_polite)
        flush(client);
    else if (client->fd >= 0)
        setsockopt(client->fd, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 }, sizeof(struct linger));
    fd_close(&client->fd);
    tls_session_free(client->tls);
    buffer_free(&client->received);
    buffer_free(&client->unsent);
    *client = (struct client_connection){ client->settings, -1, .lookup = client->lookup };
}

void client_connection_free(struct client_connection *client) {
    client_connection_close(client, true);
    lookup_abandon(&client->lookup);
}

void client_connection_send(struct client_connection *client, struct span bytes) {
    buffer_consume(&client->unsent, client->unsent_start);
    client->unsent_start = 0;
    if (client->tls) {
        tls_encrypt(client->tls, bytes, &client->unsent);
        return;
    }
    ssize_t sent = client->unsent.size ? 0 : send(client->fd, bytes.data, bytes.size, MSG_NOSIGNAL);
    client->written += (size_t)MAX(sent, 0);
    buffer_append(&client->unsent, span_skip(bytes, (size_t)MAX(sent, 0)));
}

static int receive(struct client_connection *client, struct error *error) {
    SCOPED_BUFFER struct buffer wire = { 0 };
    int got = file_read_some(client->fd, READ_SIZE, client->tls ? &wire : &client->received);
    int status = got > 0 && client->tls
                     ? tls_decrypt(client->tls, buffer_span(&wire), &client->received, &client->unsent, error)
                     : 0;
    if (got == 0 || status == -ESHUTDOWN)
        return error_set(error, -ESHUTDOWN, "it closed the connection");
    if (status < 0)
        error_prefix(error, "TLS failed: ");
    return got < 0 && got != -EAGAIN ? error_set(error, got, "the connection broke: %s", strerror(-got)) : status;
}

int client_connection_pump(struct client_connection *client, int64_t deadline, struct error *error) {
    int written = flush(client);
    int events =
        waker_poll(client->settings.waker, client->fd, client->unsent.size ? POLLIN | POLLOUT : POLLIN, deadline);
    /* What the peer said before it hung up tells more than the failed write does. */
    int status = events & ~POLLOUT ? receive(client, error) : 0;
    if (written == 0 || (status < 0 && status != -ESHUTDOWN))
        return status;
    return error_set(error, written, "the connection broke: %s", strerror(-written));
}

int client_connection_await(struct client_connection *client, int64_t deadline, const char *awaited,
                            struct error *error) {
    if (clock_steady() >= deadline || waker_is_cancelled(client->settings.waker))
        return error_set(error, -ETIMEDOUT, "timed out waiting for %s", awaited);
    int status = client_connection_pump(client, deadline, error);
    if (status < 0 && status != -EPROTO)
        error_prefix(error, "while waiting for %s, ", awaited);
    return status;
}

uint64_t client_connection_acknowledged(const struct client_connection *client) {
    int outstanding = 0;
    ioctl(client->fd, SIOCOUTQ, &outstanding);
    return client->written - MIN((uint64_t)outstanding, client->written);
}
