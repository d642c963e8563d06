#include "agent/ingest/engine.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"

static int find_stores(struct engine *engine, const struct config *config, struct store **out, struct error *error) {
    int status = 0;
    for (size_t i = 0; status == 0 && i < config->stores.count; i++)
        status = storage_provide_store(engine->storage, config->stores.items[i].name,
                                       (enum store_type)config->stores.items[i].settings.type, &out[i], error);
    return status;
}

int engine_provide_stores(struct engine *engine, const struct config *config, struct error *error) {
    struct store *stores[STORE_MAX_ROUTED];
    return find_stores(engine, config, stores, error);
}

static struct output *find_output(const output_list *outputs, const char *name) {
    VECTOR_EACH (output, outputs)
        if (!strcmp(output_settings(*output)->name, name))
            return *output;
    return NULL;
}

struct output *engine_find_output(const struct engine *engine, const char *name) {
    return find_output(&engine->outputs, name);
}

/* One that fails to open stays among them, so that its hold keeps its records. */
static int open_outputs(struct engine *engine, struct store *const *stores, const output_list *leaving,
                        struct error *error) {
    const struct config *config = engine->config;
    output_list before = engine->outputs;
    int failure = 0;
    engine->outputs = (output_list){ 0 };
    VECTOR_EACH (settings, &config->outputs) {
        struct output *predecessor = find_output(leaving, (*settings)->name);
        struct error reason;
        VECTOR_PUSH(&engine->outputs, predecessor ? NULL : find_output(&before, (*settings)->name));
        int status =
            *VECTOR_LAST(&engine->outputs)
                ? 0
                : output_open(*settings, stores[config_find_store(config, (*settings)->store) - config->stores.items],
                              storage_dir(engine->storage), engine->is_agent, predecessor,
                              VECTOR_LAST(&engine->outputs), &reason);
        if (status < 0)
            failure = error_set(error, status, "output %s: %s", (*settings)->name, reason.text);
    }
    VECTOR_FREE(&before);
    return failure;
}

/* New holds are laid before new rules apply, and old ones given up after, so that retention takes nothing unsent. */
int engine_switch(struct engine *engine, const output_list *leaving, struct error *error) {
    const struct config *config = engine->config;
    struct store *stores[STORE_MAX_ROUTED];
    VECTOR_EACH (output, leaving)
        output_await_stop(*output, false);
    int status = find_stores(engine, config, stores, error);
    if (status < 0)
        return status;
    status = open_outputs(engine, stores, leaving, error);
    for (size_t i = 0; i < config->stores.count; i++)
        store_set_rules(stores[i], &config->stores.items[i].settings);
    VECTOR_EACH (output, leaving) {
        output_report_unsent(*output, engine_find_output(engine, output_settings(*output)->name));
        output_free(*output);
    }
    storage_route(engine->storage, stores, config->stores.count);
    engine_switch_sources(engine);
    return status;
}

int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error) {
    const struct config *config = out->config = out->router.config = settings->config;
    out->started = clock_wall();
    out->is_agent = settings->is_agent;
    budget_init(&out->budget, config->memory_limit);
    struct storage_settings storage = { config->data_dir,      config_min_free_space(config),
                                        config->sync_interval, settings->expires,
                                        settings->is_agent,    settings->is_agent,
                                        &out->budget,          settings->notify,
                                        settings->context };
    int status = storage_open(&storage, &out->storage, error);
    if (status == 0 && (status = engine_provide_stores(out, config, error)) == 0 &&
        (status = storage_recover(out->storage, error)) == 0 &&
        (status = engine_switch(out, &(output_list){ 0 }, error)) == 0)
        storage_start(out->storage);
    return status;
}

void engine_start_outputs(struct engine *engine) {
    engine->has_started_outputs |= engine->outputs.count > 0;
    VECTOR_EACH (output, &engine->outputs)
        output_start(*output);
}

static void save_last_run(struct engine *engine) {
    SCOPED_BUFFER struct buffer text = { 0 };
    engine_describe(engine, &text);
    SCOPED_FD int fd = disk_open(storage_dir(engine->storage)->fd, LAST_RUN_NAME, O_WRONLY | O_CREAT | O_TRUNC);
    if (fd >= 0)
        disk_write(fd, buffer_span(&text), 0);
}

int engine_close(struct engine *engine, struct error *error) {
    int status = engine->storage ? storage_stop(engine->storage, error) : 0;
    VECTOR_EACH (output, &engine->outputs)
        output_begin_stop(*output);
    VECTOR_EACH (output, &engine->outputs)
        output_await_stop(*output, true);
    if (engine->sources.count || engine->has_started_outputs)
        save_last_run(engine);
    VECTOR_EACH (output, &engine->outputs)
        output_free(*output);
    VECTOR_FREE(&engine->outputs);
    storage_close(engine->storage);
    engine_free_sources(engine);
    router_free(&engine->router);
    engine->storage = NULL;
    return status;
}

int engine_import_store(struct engine *engine, const char *name, struct store **out, struct error *error) {
    if ((*out = storage_find_store(engine->storage, name)))
        return 0;
    if (engine->config->has_own_stores) {
        error_format(error, "the configuration has no store \"%s\"", name);
        config_suggest_store(engine->config, name, error);
        return -EINVAL;
    }
    int status = store_check_name(name, error);
    return status < 0 ? status : storage_provide_store(engine->storage, name, STORE_FILE, out, error);
}
