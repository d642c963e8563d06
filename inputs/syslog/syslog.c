/* The syslog input reads its options, opens the sockets that they name, and keeps those open across a reload. */
#include "core/base/thread.h"
#include "inputs/syslog/transports.h"

struct syslog_config {
    string_list udp, tcp, relp, unix_datagram, unix_stream;
    struct tls_config tls;
    int framing;
    bool split_datagrams;
};

struct syslog_socket {
    const char *transport;
    char *address;
    struct address_text bound; /* empty for a unix socket */
    struct syslog_datagrams *datagrams;
    struct listener *listener;
};

typedef VECTOR(struct syslog_socket) socket_list;

struct syslog {
    struct syslog_shared shared;
    socket_list sockets;
    size_t open_parts; /* the sockets, those that are closing too, and the input itself */
};

static const struct option_spec options[] = {
    { .key = "udp",
      .type = OPTION_LIST,
      .listens = LISTENS_UDP,
      .offset = offsetof(struct syslog_config, udp),
      .check = address_check,
      .help = "Addresses to take datagrams on" },
    { .key = "tcp",
      .type = OPTION_LIST,
      .listens = LISTENS_TCP,
      .offset = offsetof(struct syslog_config, tcp),
      .check = address_check,
      .help = "Addresses to take connections on" },
    { .key = "relp",
      .type = OPTION_LIST,
      .listens = LISTENS_TCP,
      .offset = offsetof(struct syslog_config, relp),
      .check = address_check,
      .help = "Addresses to take RELP on" },
    { .key = "unix",
      .type = OPTION_LIST,
      .listens = LISTENS_UNIX,
      .offset = offsetof(struct syslog_config, unix_datagram),
      .help = "Paths of datagram sockets to make, such as /dev/log" },
    { .key = "unix_stream",
      .type = OPTION_LIST,
      .listens = LISTENS_UNIX_STREAM,
      .offset = offsetof(struct syslog_config, unix_stream),
      .help = "Paths of stream sockets to make" },
    { .key = "tls", .type = OPTION_SECTION, .offset = offsetof(struct syslog_config, tls), .section = tls_options },
    { .key = "framing",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct syslog_config, framing),
      .fallback = "auto",
      .choices = (const char *const[]){ "auto", "lines", "counted", NULL },
      .help = "How the messages of a stream are framed; `auto` decides for each message" },
    { .key = "split_datagrams",
      .type = OPTION_BOOL,
      .offset = offsetof(struct syslog_config, split_datagrams),
      .fallback = "false",
      .help = "Treat each line of a datagram as a message" },
    { 0 },
};

static int check(const void *settings, struct error *error) {
    const struct syslog_config *config = settings;
    if (config->tls.cert && !config->tcp.count && !config->relp.count)
        return error_set(error, -EINVAL,
                         "tls applies to its tcp and relp addresses; add one, such as tcp: \"0.0.0.0:6514\"");
    if (config->udp.count || config->tcp.count || config->relp.count || config->unix_datagram.count ||
        config->unix_stream.count)
        return tls_config_check(&config->tls, error);
    return error_set(error, -EINVAL, "it listens nowhere; add an address, such as udp: \"127.0.0.1:5514\"");
}

static void on_part_closed(void *shared) {
    struct syslog *input = CONTAINER_OF(shared, struct syslog, shared);
    if (--input->open_parts)
        return;
    struct batch_sink *sink = input->shared.batcher.sink;
    syslog_batcher_free(&input->shared.batcher);
    free(input);
    sink->closed(sink);
}

struct transport {
    const char *name;
    const string_list *addresses;
    const struct stream_handler *handler; /* NULL for datagrams */
    bool is_local;
};

struct transports {
    struct transport all[5];
};

static struct transports transports_of(const struct syslog_config *config) {
    return (struct transports){ {
        { "udp", &config->udp, NULL, false },
        { config->tls.cert ? "tls" : "tcp", &config->tcp, &syslog_stream_handler, false },
        { config->tls.cert ? "relp+tls" : "relp", &config->relp, &syslog_relp_handler, false },
        { "unix", &config->unix_datagram, NULL, true },
        { "unix_stream", &config->unix_stream, &syslog_stream_handler, true },
    } };
}

static int open_socket(struct syslog *input, const struct transport *transport, const char *address,
                       struct syslog_socket *out, struct error *error) {
    struct batch_sink *sink = input->shared.batcher.sink;
    int fd = sink->take_socket(sink, address, error);
    if (fd < 0)
        return fd;
    *out = (struct syslog_socket){ transport->name, .address = memory_string(span_of(address)) };
    if (!transport->is_local)
        out->bound = address_of_socket(fd);
    if (transport->handler)
        out->listener = listener_start(sink->loop, fd, sink->budget, transport->handler, &input->shared);
    else
        out->datagrams = syslog_datagrams_start(&input->shared, fd, transport->is_local);
    input->open_parts++;
    return 0;
}

static bool take_open_socket(socket_list *open, const char *transport, const char *address, struct syslog_socket *out) {
    for (size_t i = 0; i < open->count; i++)
        if (!strcmp(open->items[i].transport, transport) && !strcmp(open->items[i].address, address)) {
            *out = open->items[i];
            VECTOR_REMOVE(open, i, 1);
            return true;
        }
    return false;
}

static void close_sockets(socket_list *sockets) {
    VECTOR_EACH (socket, sockets) {
        if (socket->listener)
            listener_close(socket->listener, on_part_closed);
        else
            syslog_datagrams_close(socket->datagrams);
        free(socket->address);
    }
    VECTOR_FREE(sockets);
}

/* A socket that is named again stays open: a sender would lose what it wrote into a connection that is closed. */
static bool settle_input(void *state, const void *next) {
    struct syslog *input = state;
    struct transports transports = transports_of(next);
    socket_list before = input->sockets;
    input->sockets = (socket_list){ 0 };
    for (size_t i = 0; i < COUNT_OF(transports.all); i++)
        VECTOR_EACH (address, transports.all[i].addresses) {
            struct syslog_socket socket;
            if (take_open_socket(&before, transports.all[i].name, *address, &socket))
                VECTOR_PUSH(&input->sockets, socket);
        }
    close_sockets(&before);
    return input->open_parts == input->sockets.count + 1;
}

static int update_input(void *state, const void *settings, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    struct syslog *input = state;
    struct batch_sink *sink = input->shared.batcher.sink;
    const struct syslog_config *config = settings;
    const struct tls_server *tls = sink->certificate(sink, &config->tls);
    struct transports transports = transports_of(config);
    SCOPED(close_sockets) socket_list kept = input->sockets;
    input->sockets = (socket_list){ 0 };
    input->shared.framing = (enum syslog_framing)config->framing;
    input->shared.splits_datagrams = config->split_datagrams;
    int status = 0;
    for (const struct transport *transport = transports.all; transport < transports.all + COUNT_OF(transports.all);
         transport++)
        VECTOR_EACH (address, transport->addresses) {
            struct syslog_socket socket;
            if (!take_open_socket(&kept, transport->name, *address, &socket) &&
                (status < 0 || (status = open_socket(input, transport, *address, &socket, error)) < 0))
                continue;
            if (socket.listener)
                listener_use_tls(socket.listener, transport->is_local ? NULL : tls);
            sink->announce(sink, transport->name, transport->is_local ? *address : socket.bound.text);
            VECTOR_PUSH(&input->sockets, socket);
        }
    return status;
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    struct syslog *input = *out = memory_zeroed(sizeof *input);
    input->shared.batcher.sink = sink;
    input->shared.on_closed = on_part_closed;
    input->open_parts = 1;
    return update_input(input, settings, error);
}

static void close_input(void *state) {
    ASSERT(thread_is(THREAD_MAIN));
    struct syslog *input = state;
    close_sockets(&input->sockets);
    on_part_closed(&input->shared);
}

const struct input_kind syslog_input = { "syslog",
                                         "RFC 5424, RFC 3164 and what devices make of them",
                                         options,
                                         sizeof(struct syslog_config),
                                         check,
                                         .open = open_input,
                                         .close = close_input,
                                         .settle = settle_input,
                                         .update = update_input };
