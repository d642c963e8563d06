#include "agent/api/api.h"

#include "agent/api/access.h"
#include "agent/api/assets.h"
#include "agent/api/native.h"
#include "agent/api/victoria.h"
#include "core/base/thread.h"
#include "core/net/cors.h"
#include "inputs/push/push.h"

#define WAITING_PER_RUNNING 8
#define TRIM_MILLISECONDS 1000
#define LOGSQL_PATH "/select/logsql/"

/* The status has a queue of its own, so that it can be seen while the queries' queue is full. */
enum api_queue { QUEUE_QUERIES, QUEUE_TAILS, QUEUE_STATUS, QUEUE_COUNT };

struct api {
    uv_loop_t *loop;
    struct engine *engine;
    struct listener_access access;
    struct source *pushes;
    struct intake *intake;
    struct http_server *server;
    struct job_queue queues[QUEUE_COUNT];
    uv_timer_t trim_timer;
    char *url;
    struct api **handle;
    size_t open_parts;
};

static void serve_health(struct api *api, struct http_exchange *exchange) {
    const char *stall = storage_trouble(api->engine->storage);
    SCOPED_MEMORY char *text = memory_format("cannot write: %s", stall ? stall : "");
    http_respond_text(exchange, stall ? 503 : 200, stall ? text : "OK");
}

static void serve_counters(struct api *api, struct http_exchange *exchange) {
    SCOPED_BUFFER struct buffer body = { 0 };
    (void)api;
    counters_append_legend(&body);
    http_respond(exchange, &(struct http_response){ 200, "application/json", .body = buffer_span(&body) });
}

static void on_sealed(void *exchange, int status) {
    if (status < 0)
        native_dialect.refuse(exchange, 503, batch_describe_failure(status));
    else
        http_respond(exchange, &(struct http_response){ 200, "application/json", .body = SPAN("{\"sealed\":true}\n") });
}

static void serve_seal(struct api *api, struct http_exchange *exchange) {
    storage_request_seal(api->engine->storage, false, on_sealed, exchange);
}

static const struct route {
    const char *path;
    enum access_need need;
    /* A route has either `serve`, which is called on the loop, or `run`, which gets a thread. */
    void (*serve)(struct api *api, struct http_exchange *exchange);
    int (*run)(struct request *request);
    const struct request_dialect *dialect;
    enum api_queue queue;
} routes[] = {
    { "/health", NEEDS_NOTHING, .serve = serve_health },
    { "/metrics", NEEDS_READING, NULL, native_metrics, &native_dialect, QUEUE_STATUS },
    { "/api/v1/counters", NEEDS_READING, .serve = serve_counters },
    { "/api/v1/seal", NEEDS_WRITING, .serve = serve_seal },
    { "/api/v1/query", NEEDS_READING, NULL, native_query, &native_dialect, QUEUE_QUERIES },
    { "/api/v1/tail", NEEDS_READING, NULL, native_tail, &native_dialect, QUEUE_TAILS },
    { "/api/v1/fields", NEEDS_READING, NULL, native_fields, &native_dialect, QUEUE_QUERIES },
    { "/api/v1/context", NEEDS_READING, NULL, native_context, &native_dialect, QUEUE_QUERIES },
    { "/api/v1/record", NEEDS_READING, NULL, native_record, &native_dialect, QUEUE_QUERIES },
    { "/api/v1/histogram", NEEDS_READING, NULL, native_histogram, &native_dialect, QUEUE_QUERIES },
    { "/api/v1/status", NEEDS_READING, NULL, native_status, &native_dialect, QUEUE_STATUS },
    { LOGSQL_PATH "query", NEEDS_READING, NULL, victoria_query, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "tail", NEEDS_READING, NULL, victoria_tail, &victoria_dialect, QUEUE_TAILS },
    { LOGSQL_PATH "hits", NEEDS_READING, NULL, victoria_hits, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "field_names", NEEDS_READING, NULL, victoria_field_names, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "field_values", NEEDS_READING, NULL, victoria_field_values, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "stream_field_names", NEEDS_READING, NULL, victoria_stream_field_names, &victoria_dialect,
      QUEUE_QUERIES },
    { LOGSQL_PATH "stream_field_values", NEEDS_READING, NULL, victoria_field_values, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "streams", NEEDS_READING, NULL, victoria_streams, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "stream_ids", NEEDS_READING, NULL, victoria_stream_ids, &victoria_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "stats_query", NEEDS_READING, NULL, victoria_stats_query, &victoria_stats_dialect, QUEUE_QUERIES },
    { LOGSQL_PATH "stats_query_range", NEEDS_READING, NULL, victoria_stats_query_range, &victoria_stats_dialect,
      QUEUE_QUERIES },
};

const char *api_route_path(size_t index) {
    return index < COUNT_OF(routes) ? routes[index].path : NULL;
}

static const struct route *find_route(struct span path) {
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (span_equal(path, span_of(routes[i].path)))
            return &routes[i];
    return NULL;
}

static bool is_post(const struct http_exchange *exchange) {
    return !strcmp(exchange->method, "POST");
}

/* A request to an unknown path may be a push, and so needs the right to write, unless it is a GET or for LogsQL. */
static enum access_need need_of(const struct http_exchange *exchange) {
    const struct route *route = find_route(exchange->path);
    return route                      ? route->need
           : asset_at(exchange->path) ? NEEDS_NOTHING
           : strcmp(exchange->method, "GET") != 0 && !span_starts_with(exchange->path, SPAN(LOGSQL_PATH))
               ? NEEDS_WRITING
               : NEEDS_READING;
}

/* The allowed origins may send logs, and never read them. */
static int admit(void *owner, struct http_exchange *exchange, struct error *reason) {
    const struct api_config *config = &((struct api *)owner)->engine->config->api;
    bool is_listed = push_takes(exchange) && cors_admit(&config->access.allowed_origins, exchange);
    return access_check(config, exchange, is_listed && cors_is_preflight(exchange) ? NEEDS_NOTHING : need_of(exchange),
                        reason);
}

static bool may_be_push(const struct http_exchange *exchange) {
    return (is_post(exchange) || cors_is_preflight(exchange)) && !find_route(exchange->path) &&
           need_of(exchange) == NEEDS_WRITING;
}

static bool refuse_method(struct http_exchange *exchange, bool only_post) {
    if (is_post(exchange) || (!only_post && (!strcmp(exchange->method, "GET") || !strcmp(exchange->method, "HEAD"))))
        return false;
    http_respond(exchange, &(struct http_response){ 405, "text/plain",
                                                    only_post ? "Allow: POST\r\n" : "Allow: GET, HEAD, POST\r\n",
                                                    only_post ? SPAN("use POST\n") : SPAN("use GET or POST\n") });
    return true;
}

static void serve_unknown(struct api *api, struct http_exchange *exchange) {
    if (may_be_push(exchange))
        http_intake_note_refusal(api->intake, exchange, 404, "there is nothing at this path");
    SCOPED_MEMORY char *unsupported =
        memory_format("%.*s is not supported", SPAN_FORMAT(span_first(exchange->path, 100)));
    if (span_starts_with(exchange->path, SPAN(LOGSQL_PATH)))
        http_respond_text(exchange, 400, unsupported);
    else
        http_respond_text(
            exchange, 404,
            "there is nothing at this path; the web page is at /, and /api/v1/openapi.json lists the routes");
}

/*
 * A query can free tens of MiB, which malloc would keep. This runs on the loop, since a query's thread, at its low
 * priority, could hold malloc's lock for long on a busy host.
 */
static void on_trim_due(uv_timer_t *timer) {
    struct api *api = timer->data;
    memory_trim();
    for (size_t i = 0; i < QUEUE_COUNT; i++)
        if (api->queues[i].jobs)
            return;
    uv_timer_stop(timer);
}

/* The limits are read each time, as a reload may change them. */
static void start_request(struct api *api, const struct route *route, struct http_exchange *exchange) {
    const struct api_config *config = &api->engine->config->api;
    struct job_queue *queue = &api->queues[route->queue];
    bool is_tail = route->queue == QUEUE_TAILS;
    queue->max_running = is_tail ? config->max_tails : route->queue == QUEUE_QUERIES ? config->max_queries : 1;
    queue->max_waiting = is_tail ? 0 : WAITING_PER_RUNNING * queue->max_running;
    if (!uv_is_active((uv_handle_t *)&api->trim_timer))
        uv_timer_start(&api->trim_timer, on_trim_due, TRIM_MILLISECONDS, TRIM_MILLISECONDS);
    request_start(api->loop, queue, exchange,
                  &(struct request){ storage_dir(api->engine->storage)->path, config->query_memory,
                                     is_tail ? 0 : config->query_timeout, &api->engine->api_counters, route->dialect,
                                     .run = route->run });
}

static void serve(void *owner, struct http_exchange *exchange) {
    struct api *api = owner;
    const struct route *route = find_route(exchange->path);
    const struct asset *asset = asset_at(exchange->path);
    if ((route || asset) && refuse_method(exchange, route && route->need == NEEDS_WRITING))
        return;
    if (asset)
        asset_serve(asset, exchange);
    else if (route && route->serve)
        route->serve(api, exchange);
    else if (route)
        start_request(api, route, exchange);
    else if (!push_serve(api->intake, exchange))
        serve_unknown(api, exchange);
}

static void refuse(void *owner, struct http_exchange *exchange, int status, const char *reason) {
    if (may_be_push(exchange))
        http_intake_note_refusal(((struct api *)owner)->intake, exchange, status, reason);
    (span_starts_with(exchange->path, SPAN("/api/")) ? native_dialect.refuse : http_respond_text)(exchange, status,
                                                                                                  reason);
}

struct api *api_start(uv_loop_t *loop, struct engine *engine, int fd, const struct tls_server *tls) {
    ASSERT(thread_is(THREAD_MAIN));
    static const struct http_handler handler = { serve, refuse, admit };
    struct api *api = memory_zeroed(sizeof *api);
    *api = (struct api){ loop,
                         engine,
                         { .tls = tls },
                         .pushes = ingest_set_source(&engine->ingest, PUSH_SOURCE,
                                                     &(struct source_config){ .timezone = NULL }),
                         .url = memory_format("%s://%s", tls ? "https" : "http", address_of_socket(fd).text) };
    uv_timer_init(loop, &api->trim_timer);
    api->trim_timer.data = api;
    api->pushes->sink.loop = loop;
    api->intake = intake_new(&api->pushes->sink);
    api->server = http_server_start(
        &(struct server_settings){ loop, &engine->budget, config_request_limit(engine->config), &api->access, api },
        &handler, fd);
    return api;
}

const char *api_url(const struct api *api) {
    return api->url;
}

static void on_part_closed(void *owner) {
    struct api *api = owner;
    if (--api->open_parts)
        return;
    *api->handle = NULL;
    free(api->url);
    free(api);
}

static void on_timer_closed(uv_handle_t *timer) {
    on_part_closed(timer->data);
}

static void on_server_closed(void *owner) {
    struct api *api = owner;
    uv_close((uv_handle_t *)&api->trim_timer, on_timer_closed);
    intake_close(api->intake, on_part_closed, api);
}

void api_close(struct api **handle) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!(*handle)->handle);
    struct api *api = *handle;
    api->handle = handle;
    api->open_parts = QUEUE_COUNT + 2; /* the timer and the intake */
    for (size_t i = 0; i < QUEUE_COUNT; i++)
        job_queue_close(&api->queues[i], on_part_closed, api);
    http_server_close(api->server, on_server_closed);
}
