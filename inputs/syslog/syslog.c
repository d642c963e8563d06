/* The syslog input: its options, and the sockets that they name. */
#include "inputs/syslog/transports.h"

struct syslog_config {
    string_list udp, tcp;
    int framing;
    bool split_datagrams;
};

struct syslog {
    struct syslog_shared shared;
    VECTOR(struct syslog_datagrams *) sockets;
    VECTOR(struct listener *) listeners;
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
    if (config->udp.count || config->tcp.count)
        return 0;
    return error_set(error, -EINVAL, "it listens nowhere; add an address, such as udp: \"127.0.0.1:5514\"");
}

static void on_part_closed(void *shared) {
    struct syslog *input = CONTAINER_OF(shared, struct syslog, shared);
    if (--input->open_parts)
        return;
    struct batch_sink *sink = input->shared.batcher.sink;
    syslog_batcher_free(&input->shared.batcher);
    VECTOR_FREE(&input->sockets);
    VECTOR_FREE(&input->listeners);
    free(input);
    sink->closed(sink);
}

static int listen_on(struct syslog *input, const string_list *addresses, int type, struct error *error) {
    struct batch_sink *sink = input->shared.batcher.sink;
    VECTOR_EACH (address, addresses) {
        int fd = address_bind(*address, type, error);
        if (fd < 0)
            return fd;
        sink->announce(sink, type == SOCK_DGRAM ? "udp" : "tcp", address_of_socket(fd).text);
        if (type == SOCK_DGRAM)
            VECTOR_PUSH(&input->sockets, syslog_datagrams_start(&input->shared, fd, false));
        else
            VECTOR_PUSH(&input->listeners,
                        listener_start(sink->loop, fd, sink->budget, &syslog_stream_handler, &input->shared));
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
    int status = listen_on(input, &config->udp, SOCK_DGRAM, error);
    return status < 0 ? status : listen_on(input, &config->tcp, SOCK_STREAM, error);
}

static void close_input(void *state) {
    struct syslog *input = state;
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
