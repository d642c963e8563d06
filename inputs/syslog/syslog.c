/* The syslog input: its options, and the sockets that they name. */
#include <unistd.h>

#include "inputs/syslog/transports.h"

struct syslog_config {
    string_list udp, tcp, relp, unix_datagram, unix_stream;
    struct tls_config tls;
    int framing;
    bool split_datagrams;
};

struct syslog {
    struct syslog_shared shared;
    VECTOR(struct syslog_datagrams *) sockets;
    VECTOR(struct listener *) listeners;
    struct tls_server *tls;
    string_list socket_files;
    size_t open_parts;
};

static const struct option_spec options[] = {
    { .key = "udp",
      .type = OPTION_LIST,
      .offset = offsetof(struct syslog_config, udp),
      .check = address_check,
      .help = "Addresses to take datagrams on" },
    { .key = "tcp",
      .type = OPTION_LIST,
      .offset = offsetof(struct syslog_config, tcp),
      .check = address_check,
      .help = "Addresses to take connections on" },
    { .key = "relp",
      .type = OPTION_LIST,
      .offset = offsetof(struct syslog_config, relp),
      .check = address_check,
      .help = "Addresses to take RELP on" },
    { .key = "unix",
      .type = OPTION_LIST,
      .offset = offsetof(struct syslog_config, unix_datagram),
      .help = "Paths of datagram sockets to make, such as /dev/log" },
    { .key = "unix_stream",
      .type = OPTION_LIST,
      .offset = offsetof(struct syslog_config, unix_stream),
      .help = "Paths of stream sockets to make" },
    { .key = "tls", .type = OPTION_SECTION, .offset = offsetof(struct syslog_config, tls), .section = tls_options },
    { .key = "framing",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct syslog_config, framing),
      .fallback = "auto",
      .choices = (const char *const[]){ "auto", "lines", "counted", NULL },
      .help = "How a stream's messages end; `auto` decides for each one" },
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
    tls_server_free(input->tls);
    string_list_free(&input->socket_files);
    VECTOR_FREE(&input->sockets);
    VECTOR_FREE(&input->listeners);
    free(input);
    sink->closed(sink);
}

struct transport {
    const char *name;
    const string_list *addresses;
    const struct stream_handler *handler; /* NULL for datagrams */
    bool is_local;
};

/* Every user of the host may log, as through /dev/log; the directory's mode can narrow that. */
static int bind_local(struct syslog *input, const char *name, const char *path, int type, struct error *error) {
    struct batch_sink *sink = input->shared.batcher.sink;
    int fd = address_bind_unix(path, type, 0666, error);
    if (fd >= 0) {
        VECTOR_PUSH(&input->socket_files, memory_string(span_of(path)));
        sink->announce(sink, name, path);
    }
    return fd;
}

static int listen_on(struct syslog *input, const struct transport *transport, struct error *error) {
    struct batch_sink *sink = input->shared.batcher.sink;
    int type = transport->handler ? SOCK_STREAM : SOCK_DGRAM;
    VECTOR_EACH (address, transport->addresses) {
        int fd = transport->is_local ? bind_local(input, transport->name, *address, type, error)
                                     : input_bind(sink, transport->name, *address, type, error);
        if (fd < 0)
            return fd;
        if (type == SOCK_DGRAM) {
            VECTOR_PUSH(&input->sockets, syslog_datagrams_start(&input->shared, fd, transport->is_local));
            continue;
        }
        VECTOR_PUSH(&input->listeners,
                    listener_start(sink->loop, fd, sink->budget, transport->handler, &input->shared));
        listener_use_tls(*VECTOR_LAST(&input->listeners), transport->is_local ? NULL : input->tls);
    }
    return 0;
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    const struct syslog_config *config = settings;
    struct syslog *input = *out = memory_zeroed(sizeof *input);
    input->shared.batcher.sink = sink;
    input->shared.framing = (enum syslog_framing)config->framing;
    input->shared.splits_datagrams = config->split_datagrams;
    input->shared.on_closed = on_part_closed;
    const struct transport transports[] = {
        { "udp", &config->udp, NULL, false },
        { config->tls.cert ? "tls" : "tcp", &config->tcp, &syslog_stream_handler, false },
        { "relp", &config->relp, &syslog_relp_handler, false },
        { "unix", &config->unix_datagram, NULL, true },
        { "unix_stream", &config->unix_stream, &syslog_stream_handler, true },
    };
    int status = tls_server_new(&config->tls, &input->tls, error);
    for (size_t i = 0; status == 0 && i < COUNT_OF(transports); i++)
        status = listen_on(input, &transports[i], error);
    return status;
}

static void close_input(void *state) {
    struct syslog *input = state;
    VECTOR_EACH (path, &input->socket_files)
        unlink(*path);
    input->open_parts = input->sockets.count + input->listeners.count + 1;
    VECTOR_EACH (socket, &input->sockets)
        syslog_datagrams_close(*socket);
    VECTOR_EACH (listener, &input->listeners)
        listener_close(*listener, on_part_closed);
    on_part_closed(&input->shared);
}

const struct input_kind syslog_input = {
    "syslog",    "RFC 5424, RFC 3164 and what devices make of them",
    options,     sizeof(struct syslog_config),
    check,       open_input,
    close_input,
};
