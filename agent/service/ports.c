#include "agent/service/ports.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/base/log.h"
#include "core/base/thread.h"
#include "core/net/address.h"

#define FIRST_INHERITED 3
#define DATAGRAM_BUFFER_SIZE (8 * MIB)

static int type_of(enum option_socket kind) {
    return kind == LISTENS_TCP || kind == LISTENS_UNIX_STREAM ? SOCK_STREAM : SOCK_DGRAM;
}

static int type_of_socket(int fd) {
    int type = 0;
    getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){ sizeof type });
    return type;
}

static bool is_local(enum option_socket kind) {
    return kind == LISTENS_UNIX || kind == LISTENS_UNIX_STREAM;
}

static const char *number_of(const char *address) {
    return strrchr(address, ':') + 1;
}

static int duplicate(int fd, struct error *error) {
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return copy < 0 ? error_set(error, -EMFILE, "cannot listen: %s", strerror(errno)) : copy;
}

void ports_inherit(struct ports *ports, int count) {
    for (int fd = FIRST_INHERITED; fd < FIRST_INHERITED + count; fd++)
        if (fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && fcntl(fd, F_SETFL, O_NONBLOCK) == 0)
            VECTOR_PUSH(&ports->inherited, fd);
}

static bool is_everywhere(const struct sockaddr_storage *address) {
    struct address_text host = address_host_text(address);
    return !strcmp(host.text, "0.0.0.0") || !strcmp(host.text, "::");
}

/* systemd makes an IPv6 socket of a bare port, so the two spellings of "everywhere" are one. */
static bool is_bound_to(int fd, const struct port *port) {
    struct sockaddr_storage bound = { 0 }, wanted = { 0 };
    struct error ignored;
    int type = type_of_socket(fd);
    getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){ sizeof bound });
    if (type != type_of(port->kind) || is_local(port->kind) != (bound.ss_family == AF_UNIX))
        return false;
    if (is_local(port->kind))
        return !strcmp(((struct sockaddr_un *)&bound)->sun_path, port->address);
    return address_resolve(port->address, type, &wanted, &ignored) == 0 &&
           address_port(&bound) == address_port(&wanted) &&
           (!strcmp(address_host_text(&bound).text, address_host_text(&wanted).text) ||
            (is_everywhere(&bound) && is_everywhere(&wanted)));
}

static int bind_port(struct ports *ports, struct port *port, struct error *error) {
    int type = type_of(port->kind), fd = -1, size = (int)DATAGRAM_BUFFER_SIZE;
    VECTOR_EACH (inherited, &ports->inherited)
        fd = is_bound_to(*inherited, port) ? *inherited : fd;
    port->made_file = fd < 0 && is_local(port->kind);
    /* Every user of the host may log, as through /dev/log; the directory's mode can narrow that. */
    fd = fd >= 0           ? duplicate(fd, error)
         : port->made_file ? address_bind_unix(port->address, type, 0666, error)
                           : address_bind(port->address, type, error);
    port->made_file &= fd >= 0;
    port->fd = MAX(fd, -1);
    /* Without privilege, net.core.rmem_max caps the size of the receive buffer. */
    if (fd >= 0 && type == SOCK_DGRAM && setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    return MIN(fd, 0);
}

/* Port 0 stands for any free port, so two owners that name it do not share a socket. */
static bool is_same(const struct port *a, const struct port *b) {
    return a->kind == b->kind && !strcmp(a->address, b->address) &&
           (is_local(a->kind) || strcmp(number_of(a->address), "0") != 0 || !strcmp(a->owner, b->owner));
}

static size_t count_same(const port_list *list, size_t end, const struct port *port) {
    size_t count = 0;
    for (size_t i = 0; i < end; i++)
        count += is_same(&list->items[i], port);
    return count;
}

/* Returns the port in `to` that matches the port at `index` in `from`, or NULL. Repeated ports match in order. */
static struct port *counterpart(const port_list *from, size_t index, const port_list *to) {
    const struct port *port = &from->items[index];
    for (size_t i = 0; i < to->count; i++)
        if (is_same(&to->items[i], port) && count_same(to, i, port) == count_same(from, index, port))
            return &to->items[i];
    return NULL;
}

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static bool may_collide(const struct port *a, const struct port *b) {
    if (is_local(a->kind) && is_local(b->kind))
        return is_same_file(a->address, b->address);
    return a->kind == b->kind && !strcmp(number_of(a->address), number_of(b->address));
}

static bool is_in_way_of_leaving(const struct ports *ports, const struct port *port) {
    for (size_t i = 0; i < ports->held.count; i++)
        if (!counterpart(&ports->held, i, &ports->reserved) && may_collide(&ports->held.items[i], port))
            return true;
    return false;
}

static void add_port(port_list *list, const char *owner, const struct option_spec *spec, const char *address) {
    VECTOR_PUSH(list, (struct port){ memory_string(span_of(owner)), memory_string(span_of(address)), address,
                                     spec->listens, -1, false });
}

static int list_ports(void *list, const char *owner, const struct option_spec *table, const void *values,
                      struct error *error) {
    (void)error;
    for (const struct option_spec *spec = table; spec->key; spec++) {
        const void *field = (const char *)values + spec->offset;
        if (spec->listens && spec->type == OPTION_LIST)
            VECTOR_EACH (address, (const string_list *)field)
                add_port(list, owner, spec, *address);
        else if (spec->listens && *(char *const *)field)
            add_port(list, owner, spec, *(char *const *)field);
    }
    return 0;
}

/* Describes a socket as an input's option would name it, such as "udp 127.0.0.1:514". The caller frees the text. */
static char *describe_socket(int fd) {
    struct sockaddr_storage bound = { 0 };
    bool is_stream = type_of_socket(fd) == SOCK_STREAM;
    getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){ sizeof bound });
    return bound.ss_family == AF_UNIX
               ? memory_format("%s %s", is_stream ? "unix_stream" : "unix", ((struct sockaddr_un *)&bound)->sun_path)
               : memory_format("%s %s", is_stream ? "tcp" : "udp", address_of_socket(fd).text);
}

static void report_unused(const struct ports *ports) {
    VECTOR_EACH (fd, &ports->inherited) {
        bool is_used = false;
        VECTOR_EACH (port, &ports->reserved)
            is_used |= is_bound_to(*fd, port);
        if (is_used)
            continue;
        SCOPED_MEMORY char *name = describe_socket(*fd);
        log_warning("nothing listens on %s, which systemd has passed; name it in an input", name);
    }
}

int ports_reserve(struct ports *ports, const struct config *config, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!ports->reserved.count);
    config_each_listener(config, list_ports, &ports->reserved, error);
    for (size_t i = 0; i < ports->reserved.count; i++) {
        struct port *port = &ports->reserved.items[i], *held = counterpart(&ports->reserved, i, &ports->held);
        int status = held && held->fd >= 0 ? (port->fd = duplicate(held->fd, error)) : bind_port(ports, port, error);
        if (status < 0 && !(status == -EADDRINUSE && is_in_way_of_leaving(ports, port))) {
            error_prefix(error, "%s: ", port->owner);
            return status;
        }
    }
    report_unused(ports);
    return 0;
}

static void free_ports(port_list *list) {
    VECTOR_EACH (port, list) {
        if (port->made_file)
            unlink(port->address);
        fd_close(&port->fd);
        free(port->owner);
        free(port->address);
    }
    VECTOR_FREE(list);
}

void ports_commit(struct ports *ports) {
    for (size_t i = 0; i < ports->reserved.count; i++) {
        struct port *held = counterpart(&ports->reserved, i, &ports->held);
        if (held) {
            ports->reserved.items[i].made_file |= held->made_file;
            held->made_file = false;
        }
    }
    free_ports(&ports->held);
    ports->held = ports->reserved;
    ports->reserved = (port_list){ 0 };
}

void ports_abandon(struct ports *ports) {
    free_ports(&ports->reserved);
}

int ports_take(struct ports *ports, const char *option, struct error *error) {
    VECTOR_EACH (port, &ports->held)
        if (port->option == option) {
            int status = port->fd < 0 ? bind_port(ports, port, error) : 0;
            return status < 0 ? status : duplicate(port->fd, error);
        }
    return error_set(error, -EINVAL, "the option that has %s does not say that it listens", option);
}

void ports_close(struct ports *ports) {
    free_ports(&ports->reserved);
    free_ports(&ports->held);
    VECTOR_EACH (fd, &ports->inherited)
        fd_close(fd);
    VECTOR_FREE(&ports->inherited);
}
