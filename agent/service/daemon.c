#include "agent/service/daemon.h"

#include "agent/control/protocol.h"
#include "agent/service/daemon_private.h"
#include "agent/service/privilege.h"
#include "core/base/log.h"
#include "core/base/utf8.h"

#define DISK_WATCH_MILLISECONDS 10000
/* A disk that hangs must not keep the agent from starting. */
#define START_SYNC_MILLISECONDS 10000

static const int handled_signals[DAEMON_SIGNAL_COUNT] = { SIGTERM, SIGINT, SIGHUP };
static void (*libuv_signal_handler)(int number); /* the same for every signal */

static void notify(void *context) {
    uv_async_send(&((struct daemon *)context)->notice);
}

static void on_notice(uv_async_t *notice) {
    storage_deliver(((struct daemon *)notice->data)->engine.storage);
}

static void on_signal(uv_signal_t *handle, int number) {
    struct daemon *daemon = handle->data;
    *(number == SIGHUP ? &daemon->wants_reload : &daemon->is_stopping) = true;
}

/* libuv reports a signal only on the next turn of the loop, which a batch full of slow searches would delay. */
static void on_stop_signal(int number) {
    regex_begin_shutdown();
    libuv_signal_handler(number);
}

static void intercept_stop_signal(int number) {
    struct sigaction action;
    sigaction(number, NULL, &action);
    libuv_signal_handler = action.sa_handler;
    action.sa_handler = on_stop_signal;
    sigaction(number, &action, NULL);
}

static struct daemon *daemon_of(struct batch_sink *sink) {
    return CONTAINER_OF(sink->loop, struct daemon, loop);
}

static int take_socket(struct batch_sink *sink, const char *option, struct error *error) {
    return ports_take(&daemon_of(sink)->ports, option, error);
}

static const struct tls_server *find_certificate(struct batch_sink *sink, const struct tls_config *files) {
    return certificates_find(&daemon_of(sink)->certificates, files);
}

int daemon_open_input(struct daemon *daemon, const struct input_config *input, struct error *error) {
    struct source *source = engine_set_source(&daemon->engine, input->name, &input->source);
    source->sink.loop = &daemon->loop;
    source->sink.take_socket = take_socket;
    source->sink.certificate = find_certificate;
    source->kind = input->kind;
    source->type = input->kind->name;
    string_list_free(&source->places);
    int status = source->input ? input->kind->update(source->input, input->settings, error)
                               : input->kind->open(input->settings, &source->sink, &source->input, error);
    source->has_failed = status < 0;
    if (status < 0)
        error_prefix(error, "input %s: ", input->name);
    return status;
}

int daemon_open_api(struct daemon *daemon, struct error *error) {
    const struct api_config *config = &daemon->config->api;
    int fd = config->listen ? ports_take(&daemon->ports, config->listen, error) : 0;
    if (fd < 0)
        error_prefix(error, "api: ");
    else if (config->listen)
        daemon->api = api_start(&daemon->loop, &daemon->engine, fd,
                                certificates_find(&daemon->certificates, &config->access.tls));
    return MIN(fd, 0);
}

/* If an agent runs on the same directory, that is the better explanation for a port that is in use. */
static int blame_other_agent(const char *path, int status, struct error *error) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 }, again = { 0 };
    struct error ignored;
    if (data_dir_open(path, &dir, &ignored) == 0 && data_dir_has_writer(&dir))
        data_dir_open_to_write(path, &again, error);
    return status;
}

static void on_starts_synced(void *context, int status) {
    ((struct daemon *)context)->awaited_syncs--;
    if (status < 0)
        log_warning("cannot store where the new paths start: %s. If the agent is killed before it can, `start: end` "
                    "applies once more, and skips the lines that were written in between",
                    batch_describe_failure(status));
}

static void on_wait_over(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

/* `start: end` would apply again after a kill, so the agent is not ready until the place where it starts is on disk. */
static void await_starts(struct daemon *daemon) {
    if (!daemon->engine.has_new_starts)
        return;
    struct batch *marker = batch_new();
    marker->on_synced = on_starts_synced;
    marker->context = daemon;
    daemon->awaited_syncs++;
    daemon->engine.has_new_starts = false;
    storage_submit(daemon->engine.storage, marker);
    uv_timer_start(&daemon->poll, on_wait_over, START_SYNC_MILLISECONDS, 0);
    while (daemon->awaited_syncs && uv_is_active((uv_handle_t *)&daemon->poll))
        uv_run(&daemon->loop, UV_RUN_ONCE);
    uv_timer_stop(&daemon->poll);
}

static int start(struct daemon *daemon, struct error *error) {
    const struct config *config = daemon->config;
    int status = ports_reserve(&daemon->ports, config, error);
    if (status < 0)
        return blame_other_agent(config->data_dir, status, error);
    if ((status = certificates_load(&daemon->certificates, config, error)) < 0 ||
        (config->user && (status = privilege_drop(config->user, config->data_dir, error)) < 0))
        return status;
    ports_commit(&daemon->ports);
    certificates_commit(&daemon->certificates);
    status = engine_open(&(struct engine_settings){ config, true, true, notify, daemon }, &daemon->engine, error);
    if (status == 0 && (status = control_server_start(&daemon->loop, &daemon->engine, &daemon->control, error)) == 0)
        status = daemon_open_api(daemon, error);
    if (status == 0)
        engine_hand_over_files(&daemon->engine);
    for (size_t i = 0; status == 0 && i < config->inputs.count; i++)
        status = daemon_open_input(daemon, &config->inputs.items[i], error);
    return status;
}

/* Whoever runs `logyard reload` does not see the log, so the warnings of a configuration that applies follow the text.
 */
static void answer_reload(struct daemon *daemon, int status, const char *text) {
    SCOPED_BUFFER struct buffer answer = { 0 };
    buffer_append(&answer, span_of(text));
    for (size_t i = 0; status != -EINVAL && i < daemon->config->warnings.count; i++) {
        buffer_append(&answer, SPAN(CONTROL_WARNING_MARK));
        utf8_append_printable(&answer, span_of(daemon->config->warnings.items[i]), false);
    }
    control_server_end_reload(daemon->control, status, buffer_string(&answer));
}

static void reload(struct daemon *daemon) {
    SCOPED_BUFFER struct buffer summary = { 0 };
    struct error error;
    daemon->wants_reload = false;
    control_server_begin_reload(daemon->control);
    systemd_notify(&daemon->systemd, "RELOADING=1\nMONOTONIC_USEC=%llu", (unsigned long long)(uv_hrtime() / 1000));
    /* logrotate asks for this with the same signal, so it must not hang on the configuration being sound. */
    VECTOR_EACH (output, &daemon->engine.outputs)
        output_reopen(*output);
    int status = daemon_reload(daemon, &summary, &error);
    await_starts(daemon);
    if (status < 0)
        log_error("%s", error.text);
    else
        log_info("%s", buffer_string(&summary));
    daemon->engine.has_failed_reload = status < 0;
    systemd_notify(&daemon->systemd, "READY=1\nSTATUS=%s", status < 0 ? "The last reload failed; see the log" : "");
    answer_reload(daemon, status, status < 0 ? error.text : buffer_string(&summary));
}

/* A writer that hangs in the kernel cannot say so itself. */
static void watch_disk(uv_timer_t *timer) {
    struct daemon *daemon = CONTAINER_OF(timer, struct daemon, disk_watch);
    if (storage_is_stuck(daemon->engine.storage) && log_limit_allows(&daemon->disk_log_limit))
        log_warning("the disk of %s has not answered for half a minute; see the kernel's log. At memory_limit, "
                    "senders are paused and datagrams dropped",
                    daemon->config->data_dir);
}

static void serve(struct daemon *daemon) {
    uv_timer_start(&daemon->disk_watch, watch_disk, DISK_WATCH_MILLISECONDS, DISK_WATCH_MILLISECONDS);
    await_starts(daemon);
    greet(daemon);
    systemd_notify(&daemon->systemd, "READY=1");
    engine_start_outputs(&daemon->engine);
    while (!daemon->is_stopping)
        if (daemon->wants_reload || control_server_wants_reload(daemon->control))
            reload(daemon);
        else
            uv_run(&daemon->loop, UV_RUN_ONCE);
    systemd_notify(&daemon->systemd, "STOPPING=1");
}

static bool has_open_parts(const struct daemon *daemon) {
    VECTOR_EACH (source, &daemon->engine.sources)
        if ((*source)->input)
            return true;
    return daemon->control || daemon->api;
}

static void close_parts(struct daemon *daemon) {
    ports_close(&daemon->ports); /* First, or the kernel would go on accepting what nobody reads. */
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

static int open_loop(struct daemon *daemon, struct error *error) {
    ports_inherit(&daemon->ports, systemd_socket_count());
    int status = uv_loop_init(&daemon->loop);
    if (status < 0 || (status = uv_async_init(&daemon->loop, &daemon->notice, on_notice)) < 0)
        return error_set(error, status, "cannot start: %s", strerror(-status));
    daemon->notice.data = daemon;
    for (size_t i = 0; i < DAEMON_SIGNAL_COUNT; i++) {
        uv_signal_init(&daemon->loop, &daemon->signals[i]);
        daemon->signals[i].data = daemon;
        uv_signal_start(&daemon->signals[i], on_signal, handled_signals[i]);
        if (handled_signals[i] != SIGHUP)
            intercept_stop_signal(handled_signals[i]);
    }
    uv_timer_init(&daemon->loop, &daemon->poll);
    uv_timer_init(&daemon->loop, &daemon->disk_watch);
    systemd_open(&daemon->systemd, &daemon->loop);
    return 0;
}

static void close_loop(struct daemon *daemon) {
    systemd_close(&daemon->systemd);
    uv_close((uv_handle_t *)&daemon->notice, NULL);
    uv_close((uv_handle_t *)&daemon->poll, NULL);
    uv_close((uv_handle_t *)&daemon->disk_watch, NULL);
    for (size_t i = 0; i < DAEMON_SIGNAL_COUNT; i++) {
        uv_close((uv_handle_t *)&daemon->signals[i], NULL);
        signal(handled_signals[i], SIG_IGN); /* A second signal must not turn a clean stop into a failure. */
    }
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
}

int daemon_run(const struct config_request *request, struct config *config, struct error *error) {
    struct daemon daemon = { .request = request, .config = config };
    struct error ignored;
    int status = open_loop(&daemon, error);
    if (status < 0)
        return status;
    if ((status = start(&daemon, error)) == 0)
        serve(&daemon);
    close_parts(&daemon);
    int close_status = engine_close(&daemon.engine, status < 0 ? &ignored : error);
    certificates_free(&daemon.certificates);
    close_loop(&daemon);
    return status < 0 ? status : close_status;
}
