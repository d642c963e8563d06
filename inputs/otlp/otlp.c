/* The OTLP input: its options, and the servers that they name. */
#include "inputs/otlp/http.h"

struct otlp_config {
    string_list http;
};

struct otlp {
    struct batch_sink *sink;
    struct intake *intake;
    VECTOR(struct http_server *) servers;
    size_t open_servers;
};

static const struct option_spec options[] = {
    { .key = "http",
      .type = OPTION_LIST,
      .offset = offsetof(struct otlp_config, http),
      .check = address_check,
      .help = "Addresses to serve `/v1/logs` on" },
    { 0 },
};

static int check(const void *settings, struct error *error) {
    const struct otlp_config *config = settings;
    return config->http.count
               ? 0
               : error_set(error, -EINVAL, "it listens nowhere; add an address, such as http: \"127.0.0.1:4318\"");
}

static void serve(void *owner, struct http_exchange *exchange) {
    const struct otlp *input = owner;
    if (span_equal(exchange->path, SPAN("/v1/logs")))
        otlp_http_serve(input->intake, exchange);
    else
        otlp_http_refuse(exchange, 404, "logyard takes only logs, at /v1/logs");
}

static void refuse(void *owner, struct http_exchange *exchange, int status, const char *reason) {
    const struct otlp *input = owner;
    counter_add(&input->sink->counters, status == 503 ? COUNTER_DEFERRED : COUNTER_REJECTED, 1);
    otlp_http_refuse(exchange, status, reason);
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    static const struct http_handler handler = { serve, refuse };
    const struct otlp_config *config = settings;
    struct otlp *input = *out = memory_zeroed(sizeof *input);
    input->sink = sink;
    input->intake = intake_new(sink);
    VECTOR_EACH (address, &config->http) {
        int fd = address_bind(*address, SOCK_STREAM, error);
        if (fd < 0)
            return fd;
        sink->announce(sink, "http", address_of_socket(fd).text);
        struct http_server_settings server = { sink->loop, sink->budget, sink->max_request_size, &handler, input };
        VECTOR_PUSH(&input->servers, http_server_start(&server, fd));
    }
    return 0;
}

static void on_intake_closed(void *owner) {
    struct otlp *input = owner;
    struct batch_sink *sink = input->sink;
    VECTOR_FREE(&input->servers);
    free(input);
    sink->closed(sink);
}

static void on_server_closed(void *owner) {
    struct otlp *input = owner;
    if (!--input->open_servers)
        intake_close(input->intake, on_intake_closed, input);
}

static void close_input(void *state) {
    struct otlp *input = state;
    input->open_servers = input->servers.count + 1;
    VECTOR_EACH (server, &input->servers)
        http_server_close(*server, on_server_closed);
    on_server_closed(input);
}

const struct input_kind otlp_input = {
    "otlp", "OpenTelemetry logs", options, sizeof(struct otlp_config), check, open_input, close_input,
};
