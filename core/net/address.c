#include "core/net/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/text/number.h"

#define BACKLOG 4096

int address_split(const char *address, struct span *host, const char **port, struct error *error) {
    const char *colon = strrchr(address, ':');
    uint64_t number;
    if (!colon || !number_parse_unsigned(span_of(colon + 1), &number))
        return error_set(error, -EINVAL,
                         "\"%s\" is not a host and a port; write it like \"127.0.0.1:5514\" or \"[::1]:5514\"",
                         address);
    if (number > UINT16_MAX)
        return error_set(error, -EINVAL, "the port of \"%s\" is too large; the most is 65535", address);
    *host = span_between(address, colon);
    *port = colon + 1;
    if (span_ends_with(*host, SPAN("]")) && span_take(host, '['))
        host->size--;
    else if (span_find(*host, ':') || span_find(*host, '/'))
        return error_set(error, -EINVAL,
                         "\"%s\" is not a host and a port; leave out any scheme, and put an IPv6 address in "
                         "brackets: \"[::1]:5514\"",
                         address);
    return 0;
}

int address_check(const char *address, struct error *error) {
    struct span host;
    const char *port;
    return address_split(address, &host, &port, error);
}

int address_resolve(const char *address, int type, struct sockaddr_storage *out, struct error *error) {
    struct span host;
    const char *port;
    int status = address_split(address, &host, &port, error);
    if (status < 0)
        return status;
    SCOPED_MEMORY char *name = memory_string(!host.size                            ? SPAN("0.0.0.0")
                                             : span_equal(host, SPAN("localhost")) ? SPAN("127.0.0.1")
                                                                                   : host);
    struct addrinfo *found;
    status = getaddrinfo(name, port, &(struct addrinfo){ .ai_socktype = type, .ai_flags = AI_NUMERICSERV }, &found);
    if (status != 0)
        return error_set(error, -EHOSTUNREACH, "cannot resolve %s: %s", address, gai_strerror(status));
    *out = (struct sockaddr_storage){ 0 };
    memcpy(out, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return 0;
}

static socklen_t address_size(const struct sockaddr_storage *address) {
    return address->ss_family == AF_INET    ? sizeof(struct sockaddr_in)
           : address->ss_family == AF_INET6 ? sizeof(struct sockaddr_in6)
                                            : sizeof(struct sockaddr_un);
}

static int open_bound(const struct sockaddr_storage *address, int type, int only_ipv6) {
    SCOPED_FD int fd = socket(address->ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    if (type == SOCK_STREAM)
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
    if (address->ss_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &only_ipv6, sizeof only_ipv6);
    if (bind(fd, (const struct sockaddr *)address, address_size(address)) < 0 ||
        (type == SOCK_STREAM && listen(fd, BACKLOG) < 0))
        return -errno;
    return fd_take(&fd);
}

static const char *mend_for(int status) {
    return status == -EADDRINUSE      ? "; stop the program that has it (`ss -lntup` names it), or choose another port"
           : status == -EACCES        ? "; a port below 1024 needs root or CAP_NET_BIND_SERVICE"
           : status == -EADDRNOTAVAIL ? "; this host has no such address"
                                      : "";
}

int address_bind(const char *address, int type, struct error *error) {
    struct sockaddr_storage resolved;
    int fd = address_resolve(address, type, &resolved, error);
    if (fd < 0)
        return fd;
    /* "[::]" takes IPv4 too, unless that has been bound already. */
    if ((fd = open_bound(&resolved, type, 0)) == -EADDRINUSE && resolved.ss_family == AF_INET6)
        fd = open_bound(&resolved, type, 1);
    if (fd < 0)
        error_format(error, "cannot listen on %s %s: %s%s", type == SOCK_STREAM ? "tcp" : "udp", address, strerror(-fd),
                     mend_for(fd));
    return fd;
}

static bool is_abandoned(const struct sockaddr_storage *address, const char *path, int type) {
    struct stat info;
    SCOPED_FD int probe = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return lstat(path, &info) == 0 && S_ISSOCK(info.st_mode) &&
           connect(probe, (const struct sockaddr *)address, address_size(address)) < 0 && errno == ECONNREFUSED;
}

int address_bind_unix(const char *path, int type, unsigned mode, struct error *error) {
    struct sockaddr_un local = { .sun_family = AF_UNIX };
    struct sockaddr_storage address = { 0 };
    if (strlen(path) >= sizeof local.sun_path)
        return error_set(error, -ENAMETOOLONG, "the socket path %s is longer than %zu bytes", path,
                         sizeof local.sun_path - 1);
    memcpy(local.sun_path, path, strlen(path));
    memcpy(&address, &local, sizeof local);
    int fd = open_bound(&address, type, 0);
    if (fd == -EADDRINUSE && is_abandoned(&address, path, type) && unlink(path) == 0)
        fd = open_bound(&address, type, 0);
    if (fd < 0)
        return error_set(error, fd, "cannot listen on %s: %s", path,
                         fd == -EADDRINUSE ? "another program listens there, or it is a file of another kind"
                                           : file_describe_refusal(fd));
    chmod(path, mode);
    return fd;
}

struct address_text address_host_text(const struct sockaddr_storage *address) {
    struct address_text host = { "" };
    const struct in6_addr *ipv6 = &((const struct sockaddr_in6 *)address)->sin6_addr;
    if (address->ss_family == AF_INET)
        inet_ntop(AF_INET, &((const struct sockaddr_in *)address)->sin_addr, host.text, sizeof host.text);
    else if (address->ss_family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(ipv6))
        inet_ntop(AF_INET, ipv6->s6_addr + 12, host.text, sizeof host.text);
    else if (address->ss_family == AF_INET6)
        inet_ntop(AF_INET6, ipv6, host.text, sizeof host.text);
    return host;
}

/* The port lies at the same offset in IPv4 and IPv6 addresses. */
unsigned address_port(const struct sockaddr_storage *address) {
    in_port_t port;
    memcpy(&port, (const char *)address + offsetof(struct sockaddr_in, sin_port), sizeof port);
    return ntohs(port);
}

struct address_text address_of_socket(int fd) {
    struct sockaddr_storage address = { 0 };
    getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof address });
    struct address_text host = address_host_text(&address), whole;
    bool is_ipv6 = strchr(host.text, ':');
    snprintf(whole.text, sizeof whole.text, "%s%.46s%s:%u", is_ipv6 ? "[" : "", host.text, is_ipv6 ? "]" : "",
             address_port(&address));
    return whole;
}

bool address_is_loopback(const char *address) {
    struct span host;
    const char *port;
    struct error ignored;
    struct in_addr four;
    struct in6_addr six;
    if (address_split(address, &host, &port, &ignored) < 0)
        return false;
    SCOPED_MEMORY char *name = memory_string(host);
    return span_equal_caseless(host, SPAN("localhost")) ||
           (inet_pton(AF_INET, name, &four) == 1 && ntohl(four.s_addr) >> 24 == IN_LOOPBACKNET) ||
           (inet_pton(AF_INET6, name, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six));
}
