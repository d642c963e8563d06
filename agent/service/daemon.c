#include "agent/service/daemon.h"

#include "agent/control/protocol.h"
#include "agent/control/server.h"
#include "agent/ingest/handover.h"
#include "agent/service/greeting.h"
#include "agent/service/privilege.h"
#include "agent/service/reload.h"
#include "agent/service/systemd.h"
#include "core/base/log.h"
#include "core/base/thread.h"
#include "core/base/utf8.h"

#define DISK_WATCH_MILLISECONDS 10000
/* A disk that hangs must not keep the agent from starting. */
#define START_SYNC_MILLISECONDS 10000
#define SIGNAL_COUNT 3

struct daemon {
    struct parts parts;
    struct control_server *control;
    struct systemd systemd;
    uv_async_t notice; /* storage wakes the loop with this when it has results to deliver */
    uv_timer_t disk_watch;
    struct log_limit disk_log_limit;
    uv_signal_t signals[SIGNAL_COUNT];
    size_t awaited_syncs;           /* batches that await_starts has submitted and that are not synced yet */
    bool is_stopping, wants_reload; /* set by signals; a stop may be asked for in the middle of a reload */
};

static const int handled_signals[SIGNAL_COUNT] = { SIGTERM, SIGINT, SIGHUP };
static void (*libuv_signal_handler)(int number); /* libuv installs the same handler for every signal */

static void notify(void *context) {
    uv_async_send(&((struct daemon *)context)->notice);
}

static void on_notice(uv_async_t *notice) {
    storage_deliver(((struct daemon *)notice->data)->parts.engine.storage);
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

/*
 * Returns `status`. If another agent runs on the data directory, `error` is rewritten to say so, since that explains a
 * port in use better.
 */
static int blame_other_agent(const char *path, int status, struct error *error) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 }, again = { 0 };
    struct error ignored;
    if (data_dir_open(path, &dir, &ignored) == 0 && data_dir_has_writer(&dir))
        data_dir_open_to_write(path, &again, error);
    return status;
}

static void on_starts_synced(void *context, int status) {
    struct daemon *daemon = context;
    ASSERT(daemon->awaited_syncs > 0);
    daemon->awaited_syncs--;
    if (status < 0)
        log_warning("cannot store where the new paths start: %s. If the agent is killed before it can, `start: end` "
                    "applies once more, and skips the lines that were written in between",
                    batch_describe_failure(status));
}

static void on_wait_over(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

/*
 * Waits until the positions at which new inputs start are on disk. The agent is not ready before that, because after a
 * kill `start: end` would apply again and skip lines.
 */
static void await_starts(struct daemon *daemon) {
    if (!daemon->parts.engine.ingest.has_new_starts)
        return;
    struct batch *marker = batch_new();
    marker->on_synced = on_starts_synced;
    marker->context = daemon;
    daemon->awaited_syncs++;
    daemon->parts.engine.ingest.has_new_starts = false;
    storage_submit(daemon->parts.engine.storage, marker);
    uv_timer_start(&daemon->parts.poll, on_wait_over, START_SYNC_MILLISECONDS, 0);
    while (daemon->awaited_syncs && uv_is_active((uv_handle_t *)&daemon->parts.poll))
        uv_run(&daemon->parts.loop, UV_RUN_ONCE);
    uv_timer_stop(&daemon->parts.poll);
}

static int start(struct daemon *daemon, struct error *error) {
    struct parts *parts = &daemon->parts;
    const struct config *config = parts->config;
    int status = ports_reserve(&parts->ports, config, error);
    if (status < 0)
        return blame_other_agent(config->data_dir, status, error);
    if ((status = certificates_load(&parts->certificates, config, error)) < 0 ||
        (config->user && (status = privilege_drop(config->user, config->data_dir, error)) < 0))
        return status;
    ports_commit(&parts->ports);
    certificates_commit(&parts->certificates);
    status = engine_open(&(struct engine_settings){ config, true, true, notify, daemon }, &parts->engine, error);
    if (status == 0 && (status = control_server_start(&parts->loop, &parts->engine, &daemon->control, error)) == 0)
        status = parts_open_api(parts, error);
    if (status == 0)
        handover_tailed_files(&parts->engine.ingest);
    for (size_t i = 0; status == 0 && i < config->inputs.count; i++)
        status = parts_open_input(parts, &config->inputs.items[i], error);
    return status;
}

/*
 * The user of `logyard reload` does not see the agent's log, so if the new configuration has been applied, the answer
 * ends with its warnings.
 */
static void answer_reload(struct daemon *daemon, int status, const char *text) {
    SCOPED_BUFFER struct buffer answer = { 0 };
    buffer_append(&answer, span_of(text));
    for (size_t i = 0; status != -EINVAL && i < daemon->parts.config->warnings.count; i++) {
        buffer_append(&answer, SPAN(CONTROL_WARNING_MARK));
        utf8_append_printable(&answer, span_of(daemon->parts.config->warnings.items[i]), false);
    }
    control_server_end_reload(daemon->control, status, buffer_string(&answer));
}

static void reload(struct daemon *daemon) {
    SCOPED_BUFFER struct buffer summary = { 0 };
    struct error error;
    daemon->wants_reload = false;
    control_server_begin_reload(daemon->control);
    systemd_notify(&daemon->systemd, "RELOADING=1\nMONOTONIC_USEC=%llu", (unsigned long long)(uv_hrtime() / 1000));
    /* logrotate sends SIGHUP to have files reopened, which must work even if the configuration is invalid. */
    VECTOR_EACH (output, &daemon->parts.engine.outputs)
        output_reopen(*output);
    int status = reload_apply(&daemon->parts, &summary, &error);
    await_starts(daemon);
    if (status < 0)
        log_error("%s", error.text);
    else
        log_info("%s", buffer_string(&summary));
    daemon->parts.engine.has_failed_reload = status < 0;
    systemd_notify(&daemon->systemd, "READY=1\nSTATUS=%s", status < 0 ? "The last reload failed; see the log" : "");
    answer_reload(daemon, status, status < 0 ? error.text : buffer_string(&summary));
}

/* Warns of a disk that does not answer. The loop does this, because a writer that hangs in the kernel cannot. */
static void watch_disk(uv_timer_t *timer) {
    struct daemon *daemon = CONTAINER_OF(timer, struct daemon, disk_watch);
    if (storage_is_stuck(daemon->parts.engine.storage) && log_limit_allows(&daemon->disk_log_limit))
        log_warning("the disk of %s has not answered for half a minute; see the kernel's log. At memory_limit, "
                    "senders are paused and datagrams dropped",
                    daemon->parts.config->data_dir);
}

static void serve(struct daemon *daemon) {
    uv_timer_start(&daemon->disk_watch, watch_disk, DISK_WATCH_MILLISECONDS, DISK_WATCH_MILLISECONDS);
    await_starts(daemon);
    greet(&daemon->parts);
    systemd_notify(&daemon->systemd, "READY=1");
    engine_start_outputs(&daemon->parts.engine);
    while (!daemon->is_stopping)
        if (daemon->wants_reload || control_server_wants_reload(daemon->control))
            reload(daemon);
        else
            uv_run(&daemon->parts.loop, UV_RUN_ONCE);
    systemd_notify(&daemon->systemd, "STOPPING=1");
}

static bool has_open_parts(const struct daemon *daemon) {
    VECTOR_EACH (source, &daemon->parts.engine.ingest.sources)
        if ((*source)->input)
            return true;
    return daemon->control || daemon->parts.api;
}

static void close_parts(struct daemon *daemon) {
    ports_close(&daemon->parts.ports); /* Ports close first, or the kernel would accept data that nobody reads. */
    VECTOR_EACH (source, &daemon->parts.engine.ingest.sources)
        if ((*source)->input)
            (*source)->kind->close((*source)->input);
    if (daemon->parts.api)
        api_close(&daemon->parts.api);
    if (daemon->control)
        control_server_close(&daemon->control);
    while (has_open_parts(daemon))
        uv_run(&daemon->parts.loop, UV_RUN_ONCE);
}

static int open_loop(struct daemon *daemon, struct error *error) {
    ports_inherit(&daemon->parts.ports, systemd_socket_count());
    int status = uv_loop_init(&daemon->parts.loop);
    if (status < 0 || (status = uv_async_init(&daemon->parts.loop, &daemon->notice, on_notice)) < 0)
        return error_set(error, status, "cannot start: %s", strerror(-status));
    daemon->notice.data = daemon;
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        uv_signal_init(&daemon->parts.loop, &daemon->signals[i]);
        daemon->signals[i].data = daemon;
        uv_signal_start(&daemon->signals[i], on_signal, handled_signals[i]);
        if (handled_signals[i] != SIGHUP)
            intercept_stop_signal(handled_signals[i]);
    }
    uv_timer_init(&daemon->parts.loop, &daemon->parts.poll);
    uv_timer_init(&daemon->parts.loop, &daemon->disk_watch);
    systemd_open(&daemon->systemd, &daemon->parts.loop);
    return 0;
}

static void close_loop(struct daemon *daemon) {
    systemd_close(&daemon->systemd);
    uv_close((uv_handle_t *)&daemon->notice, NULL);
    uv_close((uv_handle_t *)&daemon->parts.poll, NULL);
    uv_close((uv_handle_t *)&daemon->disk_watch, NULL);
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        uv_close((uv_handle_t *)&daemon->signals[i], NULL);
        signal(handled_signals[i], SIG_IGN); /* A second signal must not turn a clean stop into a failure. */
    }
    uv_run(&daemon->parts.loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->parts.loop);
}

int daemon_run(const struct config_request *request, struct config *config, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    struct daemon daemon = { .parts = { .request = request, .config = config } };
    struct error ignored;
    int status = open_loop(&daemon, error);
    if (status < 0)
        return status;
    if ((status = start(&daemon, error)) == 0)
        serve(&daemon);
    close_parts(&daemon);
    int close_status = engine_close(&daemon.parts.engine, status < 0 ? &ignored : error);
    certificates_free(&daemon.parts.certificates);
    close_loop(&daemon);
    return status < 0 ? status : close_status;
}
