#include "agent/api.h"

#include "inputs/push/push.h"

/* It needs no token, so that a probe can ask. */
#define HEALTH_PATH "/health"

struct api {
    struct engine *engine;
    struct guard guard;
    struct source *pushes;
    struct intake *intake;
    struct http_server *server;
    char *url;
    struct api **handle;
};

static void serve_health(struct api *api, struct http_exchange *exchange) {
    const char *stall = storage_stall(api->engine->storage);
    SCOPED_MEMORY char *text = memory_format("cannot write: %s", stall ? stall : "");
    http_respond_text(exchange, stall ? 503 : 200, stall ? text : "OK");
}

static void serve(void *owner, struct http_exchange *exchange) {
    struct api *api = owner;
    if (span_equal(exchange->path, SPAN(HEALTH_PATH)))
        serve_health(api, exchange);
    else if (!push_serve(api->intake, exchange))
        http_respond_text(exchange, 404,
                          "there is nothing at this path; try " HEALTH_PATH ", /loki/api/v1/push or /insert/jsonline");
}

static void refuse(void *owner, struct http_exchange *exchange, int status, const char *reason) {
    if (!strcmp(exchange->method, "POST"))
        counter_add(&((struct api *)owner)->pushes->sink.counters, status == 503 ? COUNTER_DEFERRED : COUNTER_REJECTED,
                    1);
    http_respond_text(exchange, status, reason);
}

int api_start(uv_loop_t *loop, struct engine *engine, struct api **out, struct error *error) {
    static const struct http_handler handler = { serve, refuse, HEALTH_PATH };
    const struct config *config = engine->config;
    struct guard guard;
    int fd = guard_open(&config->api.guard, &guard, error);
    if (fd < 0 || (fd = address_bind(config->api.listen, SOCK_STREAM, error)) < 0) {
        guard_close(&guard);
        error_prefix(error, "api: ");
        return fd;
    }
    struct api *api = *out = memory_zeroed(sizeof *api);
    *api = (struct api){ engine, guard,
                         .pushes = engine_add_source(engine, PUSH_SOURCE, &(struct source_config){ .timezone = NULL }),
                         .url = memory_format("%s://%s", guard.tls ? "https" : "http", address_of_socket(fd).text) };
    api->pushes->sink.loop = loop;
    api->intake = intake_new(&api->pushes->sink);
    api->server = http_server_start(
        &(struct server_settings){ loop, &engine->budget, config->max_request_size, &api->guard, api }, &handler, fd);
    return 0;
}

const char *api_url(const struct api *api) {
    return api->url;
}

static void on_intake_closed(void *owner) {
    struct api *api = owner;
    *api->handle = NULL;
    guard_close(&api->guard);
    free(api->url);
    free(api);
}

static void on_server_closed(void *owner) {
    intake_close(((struct api *)owner)->intake, on_intake_closed, owner);
}

void api_close(struct api **api) {
    (*api)->handle = api;
    http_server_close((*api)->server, on_server_closed);
}
