/* The OTLP input reads its options, and runs the HTTP and gRPC servers that they name. They share one intake. */
#include "core/net/cors.h"
#include "inputs/otlp/grpc.h"
#include "inputs/otlp/http.h"

struct otlp_config {
    struct listener_access_config access;
    string_list http, grpc;
};

struct otlp {
    struct batch_sink *sink;
    struct intake *intake;
    struct listener_access access;
    const string_list *allowed_origins;
    VECTOR(struct http_server *) servers;
    VECTOR(struct grpc_server *) grpc_servers;
    size_t open_servers;
};

static const struct option_spec options[] = {
    { .key = "http",
      .type = OPTION_LIST,
      .listens = LISTENS_TCP,
      .offset = offsetof(struct otlp_config, http),
      .check = address_check,
      .help = "Addresses to serve `/v1/logs` on" },
    { .key = "grpc",
      .type = OPTION_LIST,
      .listens = LISTENS_TCP,
      .offset = offsetof(struct otlp_config, grpc),
      .check = address_check,
      .help = "Addresses to serve gRPC on" },
    LISTENER_ACCESS_OPTIONS,
    { 0 },
};

static int check(const void *settings, struct error *error) {
    const struct otlp_config *config = settings;
    return config->http.count || config->grpc.count
               ? tls_config_check(&config->access.tls, error)
               : error_set(error, -EINVAL, "it listens nowhere; add an address, such as http: \"127.0.0.1:4318\"");
}

static int admit(void *owner, struct http_exchange *exchange, struct error *reason) {
    const struct otlp *input = owner;
    bool is_listed = cors_admit(input->allowed_origins, exchange);
    if (cors_is_preflight(exchange))
        return is_listed ? 0
                         : error_set(reason, 403, "the page at %.*s is not among the input's allowed_origins",
                                     SPAN_FORMAT(span_first(http_header(exchange, "origin"), 100)));
    return listener_access_admits(&input->access, http_header(exchange, "authorization"))
               ? 0
               : error_set(reason, 401, LISTENER_ACCESS_REFUSAL);
}

static void refuse(void *owner, struct http_exchange *exchange, int status, const char *reason) {
    http_intake_note_refusal(((struct otlp *)owner)->intake, exchange, status, reason);
    otlp_http_refuse(exchange, status, reason);
}

static void serve(void *owner, struct http_exchange *exchange) {
    if (http_path_is(exchange, "/v1/logs"))
        otlp_http_serve(((struct otlp *)owner)->intake, exchange);
    else
        refuse(owner, exchange, 404, "logyard takes only logs, at /v1/logs");
}

static void serve_call(void *owner, struct grpc_call *call, struct span message, enum compression compression) {
    otlp_grpc_serve(((struct otlp *)owner)->intake, call, message, compression);
}

static void note_refused_call(void *owner, const char *peer, enum rpc_code code, const char *reason) {
    intake_note_refusal(((struct otlp *)owner)->intake, peer,
                        code == RPC_UNAVAILABLE ? INTAKE_DEFERRED : INTAKE_REJECTED, reason);
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    static const struct http_handler handler = { serve, refuse, admit };
    static const struct grpc_service service = { OTLP_GRPC_PATH, serve_call, note_refused_call };
    const struct otlp_config *config = settings;
    struct otlp *input = *out = memory_zeroed(sizeof *input);
    struct server_settings server = { sink->loop, sink->budget, sink->max_request_size, &input->access, input };
    input->sink = sink;
    input->intake = intake_new(sink);
    input->access = (struct listener_access){ sink->certificate(sink, &config->access.tls), config->access.token };
    input->allowed_origins = &config->access.allowed_origins;
    int fd = 0;
    for (size_t i = 0; fd >= 0 && i < config->http.count; i++)
        if ((fd = input_listen(sink, input->access.tls ? "https" : "http", config->http.items[i], error)) >= 0)
            VECTOR_PUSH(&input->servers, http_server_start(&server, &handler, fd));
    for (size_t i = 0; fd >= 0 && i < config->grpc.count; i++)
        if ((fd = input_listen(sink, "grpc", config->grpc.items[i], error)) >= 0)
            VECTOR_PUSH(&input->grpc_servers, grpc_server_start(&server, &service, fd));
    return MIN(fd, 0);
}

static void on_intake_closed(void *owner) {
    struct otlp *input = owner;
    struct batch_sink *sink = input->sink;
    VECTOR_FREE(&input->servers);
    VECTOR_FREE(&input->grpc_servers);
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
    input->open_servers = input->servers.count + input->grpc_servers.count + 1;
    VECTOR_EACH (server, &input->grpc_servers)
        grpc_server_close(*server, on_server_closed);
    VECTOR_EACH (server, &input->servers)
        http_server_close(*server, on_server_closed);
    on_server_closed(input);
}

const struct input_kind otlp_input = {
    "otlp", "OpenTelemetry logs", options, sizeof(struct otlp_config), check, .open = open_input, .close = close_input
};
