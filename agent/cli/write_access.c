#include "agent/cli/write_access.h"

#include <unistd.h>

#include "agent/control/client.h"
#include "agent/service/privilege.h"
#include "core/base/file.h"
#include "core/base/log.h"
#include "core/base/thread.h"

#define POLL_MICROSECONDS 50000
#define POLLS_BEFORE_TELLING 40
/* A disk that fails for this long makes a command give up; the agent itself never does. */
#define STALL_PATIENCE (2 * SECOND)

static void notify(void *context) {
    struct write_access *access = context;
    monitor_lock(&access->monitor);
    access->is_notified = true;
    monitor_notify(&access->monitor);
    monitor_unlock(&access->monitor);
}

static void await_notice(struct write_access *access) {
    monitor_lock(&access->monitor);
    if (!access->is_notified)
        monitor_wait(&access->monitor, clock_steady() + 100 * MILLISECOND);
    access->is_notified = false;
    monitor_unlock(&access->monitor);
    storage_deliver(access->engine.storage);
}

static int load_config(struct write_access *access, struct config_request request, bool is_glance,
                       struct error *error) {
    config_free(&access->config);
    request.is_glance = is_glance;
    return config_load(&request, &access->config, error) < 0 ? -EINVAL : 0;
}

static int try_open(struct write_access *access, const struct config_request *request, bool creates,
                    struct error *error) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    int status = data_dir_open(access->config.data_dir, &dir, error);
    if (status < 0 && !(status == -ENOENT && creates))
        return status;
    if (status == 0 && data_dir_has_writer(&dir)) {
        access->agent = control_connect(&dir, error);
        return access->agent == -ESRCH ? -EBUSY : MIN(access->agent, 0);
    }
    if ((status = load_config(access, *request, false, error)) < 0)
        return status;
    privilege_act_as_owner(access->config.data_dir);
    /* The built-in retention must not be applied to a directory that some configuration elsewhere governs. */
    status =
        engine_open(&(struct engine_settings){ &access->config, access->config.origin != NULL, false, notify, access },
                    &access->engine, error);
    if (status == -EBUSY) {
        engine_close(&access->engine, error);
        access->engine = (struct engine){ 0 };
    }
    privilege_act_as_owner(NULL);
    return status;
}

int write_access_open(struct write_access *access, const struct config_request *request, bool creates,
                      struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!access->is_open);
    access->agent = -1;
    access->is_open = true;
    monitor_init(&access->monitor);
    int status = load_config(access, *request, true, error);
    for (unsigned polls = 0; status == 0 && (status = try_open(access, request, creates, error)) == -EBUSY; polls++) {
        if (polls == POLLS_BEFORE_TELLING)
            log_info("waiting for another logyard to finish with %s", access->config.data_dir);
        usleep(POLL_MICROSECONDS);
        status = 0;
    }
    return status;
}

int write_access_begin_import(struct write_access *access, const char *store, struct error *error) {
    if (access->agent < 0) {
        privilege_act_as_owner(access->config.data_dir);
        int status = store ? engine_import_store(&access->engine, store, &access->store, error) : 0;
        privilege_act_as_owner(NULL);
        return status;
    }
    SCOPED_BUFFER struct buffer answer = { 0 };
    int status = control_ask(access->agent, CONTROL_BEGIN_IMPORT, span_of(store ? store : ""), &answer, error);
    access->config.max_record_size = wire_get_varint(&(struct wire_reader){ .rest = buffer_span(&answer) });
    return status;
}

static int cannot_write(const struct write_access *access, int status, const char *reason, struct error *error) {
    return error_set(error, status, "cannot write to %s: %s", access->config.data_dir, reason);
}

int write_access_submit(struct write_access *access, struct batch *batch, struct error *error) {
    ASSERT(access->is_open);
    if (access->agent >= 0) {
        access->message.size = 0;
        control_put_batch(&access->message, batch);
        batch_free(batch);
        return control_send(access->agent, CONTROL_RECORDS, buffer_span(&access->message), error);
    }
    for (int64_t give_up = clock_steady() + STALL_PATIENCE; !budget_admits(&access->engine.budget);
         await_notice(access)) {
        const char *stall = storage_stall(access->engine.storage);
        if (stall && clock_steady() > give_up) {
            batch_free(batch);
            return cannot_write(access, -EIO, stall, error);
        }
    }
    struct batch_sink *sink = &ingest_import_source(&access->engine.ingest)->sink;
    batch->only_store = access->store;
    sink->submit(sink, batch);
    return 0;
}

static void on_sealed(void *context, int status) {
    struct write_access *access = context;
    access->answer = status;
    access->is_answered = true;
}

int write_access_seal(struct write_access *access, bool reindexes, struct error *error) {
    ASSERT(access->is_open);
    if (access->agent >= 0)
        return control_ask(access->agent, reindexes ? CONTROL_REINDEX : CONTROL_SEAL, SPAN(""), NULL, error);
    access->is_answered = false;
    storage_request_seal(access->engine.storage, reindexes, on_sealed, access);
    while (!access->is_answered)
        await_notice(access);
    return access->answer < 0 ? cannot_write(access, access->answer, batch_describe_failure(access->answer), error) : 0;
}

int write_access_close(struct write_access *access, int status, struct error *error) {
    struct error ignored;
    if (!access->is_open)
        return status;
    privilege_act_as_owner(access->config.data_dir);
    int own_status = engine_close(&access->engine, status < 0 ? &ignored : error);
    privilege_act_as_owner(NULL);
    fd_close(&access->agent);
    buffer_free(&access->message);
    config_free(&access->config);
    monitor_destroy(&access->monitor);
    return status < 0 ? status : own_status;
}
