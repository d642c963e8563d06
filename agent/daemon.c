#include "agent/daemon.h"

#include <unistd.h>

#include "agent/api/api.h"
#include "agent/control/server.h"
#include "core/log.h"
#include "core/number.h"
#include "outputs/destination.h"

static const int handled_signals[] = { SIGTERM, SIGINT, SIGHUP };

struct daemon {
    uv_loop_t loop;
    uv_async_t notice;
    uv_signal_t signals[COUNT_OF(handled_signals)];
    struct engine engine;
    struct control_server *control;
    struct api *api;
    bool is_stopping;
};

static void notify(void *context) {
    uv_async_send(&((struct daemon *)context)->notice);
}

static void on_notice(uv_async_t *notice) {
    storage_deliver(((struct daemon *)notice->data)->engine.storage);
}

static void on_signal(uv_signal_t *handle, int number) {
    struct daemon *daemon = handle->data;
    if (number != SIGHUP) {
        daemon->is_stopping = true;
        return;
    }
    VECTOR_EACH (output, &daemon->engine.outputs)
        output_reopen(*output);
    log_info("SIGHUP: file outputs reopen their files; a new configuration takes a restart");
}

static int open_inputs(struct daemon *daemon, struct error *error) {
    VECTOR_EACH (input, &daemon->engine.config->inputs) {
        struct source *source = engine_add_source(&daemon->engine, input->name, &input->source);
        source->sink.loop = &daemon->loop;
        source->kind = input->kind;
        source->type = input->kind->name;
        int status = input->kind->open(input->settings, &source->sink, &source->input, error);
        if (status < 0) {
            error_prefix(error, "input %s: ", input->name);
            return status;
        }
    }
    return 0;
}

static void describe_stores(const struct daemon *daemon) {
    for (size_t i = 0; i < daemon->engine.config->stores.count; i++) {
        const struct store *store = storage_store(daemon->engine.storage, i);
        const struct retention *retention = &store->retention;
        SCOPED_BUFFER struct buffer limits = { 0 };
        if (retention->max_size)
            buffer_format(&limits, ", up to %s", number_size_text(retention->max_size).text);
        if (retention->until == UNTIL_FORWARDED)
            buffer_format(&limits, ", kept until forwarded");
        else if (!retention->max_size && !retention->max_age && !retention->max_chunks)
            buffer_format(&limits, ", kept until the disk is full; set `retention:` to bound it");
        log_info("store %s: filter %s%s%s", store->name, daemon->engine.config->stores.items[i].settings.filter,
                 store->volume->is_durable ? "" : ", in memory", buffer_string(&limits));
    }
}

static void greet(const struct daemon *daemon, const char *query_flags) {
    const struct config *config = daemon->engine.config;
    log_info("data is in %s", config->data_dir);
    VECTOR_EACH (source, &daemon->engine.sources) {
        SCOPED_BUFFER struct buffer places = { 0 };
        VECTOR_EACH (place, &(*source)->places)
            buffer_format(&places, "%s%s", places.size ? ", " : "", *place);
        if ((*source)->kind)
            log_info("input %s (%s): %s", (*source)->sink.name, (*source)->type, buffer_string(&places));
    }
    if (daemon->api)
        log_info("api: %s", api_url(daemon->api));
    describe_stores(daemon);
    for (size_t i = 0; i < config->outputs.count; i++)
        log_info("output %s (%s): from the store %s to %s", config->outputs.items[i].name,
                 config->outputs.items[i].kind->name, config->outputs.items[i].store,
                 output_place(daemon->engine.outputs.items[i]));
    if (config->origin)
        log_info("ready");
    else
        log_info("ready\n  send a log:  logger -n 127.0.0.1 -P 5514 \"hello logyard\"\n  find it:     %s query%s hello",
                 program_invocation_name, query_flags);
}

static bool has_open_parts(const struct daemon *daemon) {
    VECTOR_EACH (source, &daemon->engine.sources)
        if ((*source)->input)
            return true;
    return daemon->control || daemon->api;
}

static void close_parts(struct daemon *daemon) {
    VECTOR_EACH (source, &daemon->engine.sources)
        if ((*source)->input)
            (*source)->kind->close((*source)->input);
    if (daemon->api)
        api_close(&daemon->api);
    if (daemon->control)
        control_server_close(&daemon->control);
    while (has_open_parts(daemon))
        uv_run(&daemon->loop, UV_RUN_ONCE);
}

static int start(struct daemon *daemon, const struct config *config, struct error *error) {
    int status = engine_open(&(struct engine_settings){ config, true, true, notify, daemon }, &daemon->engine, error);
    if (status == 0)
        status = control_server_start(&daemon->loop, &daemon->engine, &daemon->control, error);
    if (status == 0 && config->api.listen)
        status = api_start(&daemon->loop, &daemon->engine, &daemon->api, error);
    return status < 0 ? status : open_inputs(daemon, error);
}

int daemon_run(const struct config *config, const char *query_flags, struct error *error) {
    struct daemon daemon = { 0 };
    int status = uv_loop_init(&daemon.loop);
    if (status < 0 || (status = uv_async_init(&daemon.loop, &daemon.notice, on_notice)) < 0)
        return error_set(error, status, "cannot start: %s", strerror(-status));
    daemon.notice.data = &daemon;
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        uv_signal_init(&daemon.loop, &daemon.signals[i]);
        daemon.signals[i].data = &daemon;
        uv_signal_start(&daemon.signals[i], on_signal, handled_signals[i]);
    }
    if ((status = start(&daemon, config, error)) == 0) {
        greet(&daemon, query_flags);
        engine_start_outputs(&daemon.engine);
    }
    while (status == 0 && !daemon.is_stopping)
        uv_run(&daemon.loop, UV_RUN_ONCE);
    close_parts(&daemon);
    struct error ignored;
    int close_status = engine_close(&daemon.engine, status < 0 ? &ignored : error);
    uv_close((uv_handle_t *)&daemon.notice, NULL);
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        uv_close((uv_handle_t *)&daemon.signals[i], NULL);
        signal(handled_signals[i], SIG_IGN); /* A second signal must not turn a clean stop into a failure. */
    }
    uv_run(&daemon.loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon.loop);
    return status < 0 ? status : close_status;
}
