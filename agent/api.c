#include "agent/api.h"

#include "core/net/http_server.h"

struct api {
    struct engine *engine;
    struct http_server *server;
    struct address_text address;
    struct api **handle;
};

static void serve_health(struct api *api, struct http_exchange *exchange) {
    const char *stall = storage_stall(api->engine->storage);
    SCOPED_MEMORY char *text = memory_format("cannot write: %s", stall ? stall : "");
    http_respond_text(exchange, stall ? 503 : 200, stall ? text : "OK");
}

static void serve(void *owner, struct http_exchange *exchange) {
    if (span_equal(exchange->path, SPAN("/health")))
        serve_health(owner, exchange);
    else
        http_respond_text(exchange, 404, "there is nothing at this path; /health tells whether the agent can write");
}

static void refuse(void *owner, struct http_exchange *exchange, int status, const char *reason) {
    (void)owner;
    http_respond_text(exchange, status, reason);
}

int api_start(uv_loop_t *loop, struct engine *engine, struct api **out, struct error *error) {
    static const struct http_handler handler = { serve, refuse };
    int fd = address_bind(engine->config->api.listen, SOCK_STREAM, error);
    if (fd < 0) {
        error_prefix(error, "api: ");
        return fd;
    }
    struct api *api = *out = memory_zeroed(sizeof *api);
    api->engine = engine;
    api->address = address_of_socket(fd);
    api->server = http_server_start(
        &(struct http_server_settings){ loop, &engine->budget, engine->config->max_request_size, &handler, api }, fd);
    return 0;
}

const char *api_address(const struct api *api) {
    return api->address.text;
}

static void on_closed(void *owner) {
    struct api *api = owner;
    *api->handle = NULL;
    free(api);
}

void api_close(struct api **api) {
    (*api)->handle = api;
    http_server_close((*api)->server, on_closed);
}
