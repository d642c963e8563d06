#include "agent/engine.h"

#include <fcntl.h>
#include <sys/resource.h>

#include "core/disk.h"
#include "core/file.h"

#define MAX_TAILED_OPEN 1024

/* Connections and tailed files each get a share of the descriptors, so that the stores always have theirs. */
static size_t spare_descriptors(const struct config *config) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return 512;
    size_t total = (size_t)MIN(limit.rlim_cur, 1U << 20),
           reserved = 40 + 3 * config->stores.count + 6 * config->inputs.count;
    reserved += config->api.listen ? 12 * config->api.max_queries + 8 * config->api.max_tails : 0;
    VECTOR_EACH (output, &config->outputs)
        reserved += 12 + (*output)->in_flight;
    return total > reserved + 8 ? total - reserved : 8;
}

/* Those that are in use stay so, whatever the new share is. */
static void share_descriptors(struct engine *engine) {
    size_t spare = spare_descriptors(engine->config), used = engine->connection_share - engine->budget.descriptors;
    engine->connection_share = MAX(spare - MIN(spare / 2, (size_t)2 * MAX_TAILED_OPEN), used);
    engine->budget.descriptors = engine->connection_share - used;
}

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

/* One that fails to open stays among them, so that its claim keeps its records. */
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

static void free_source(struct source *source) {
    source_free(source);
    free(source);
}

static void switch_sources(struct engine *engine) {
    for (size_t i = engine->sources.count; i--;) {
        struct source *source = engine->sources.items[i];
        const struct input_config *input = config_find_input(engine->config, source->sink.name);
        source->is_closing = false;
        if (input) {
            source->digesters = input->source.digesters;
            source->time_format = input->source.time_format;
        } else if (source->kind) {
            free_source(source);
            VECTOR_REMOVE(&engine->sources, i, 1);
        }
    }
}

/* New claims are laid before new rules apply, and old ones given up after, so that retention takes nothing unsent. */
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
    VECTOR_EACH (output, leaving)
        output_free(*output);
    storage_route(engine->storage, stores, config->stores.count);
    switch_sources(engine);
    share_descriptors(engine);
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
    VECTOR_EACH (source, &engine->sources)
        free_source(*source);
    arena_free(&engine->texts);
    VECTOR_FREE(&engine->sources);
    router_free(&engine->router);
    engine->storage = NULL;
    return status;
}

static struct source *source_of(struct batch_sink *sink) {
    return CONTAINER_OF(sink, struct source, sink);
}

static void submit(struct batch_sink *sink, struct batch *batch) {
    struct engine *engine = source_of(sink)->engine;
    router_route(&engine->router, source_of(sink), batch);
    storage_submit(engine->storage, batch);
}

static const char *stall(struct batch_sink *sink) {
    return storage_stall(source_of(sink)->engine->storage);
}

static void load_positions(struct batch_sink *sink, struct batch *out) {
    SCOPED_MEMORY char *prefix = memory_format("%s/", sink->name);
    storage_copy_positions(source_of(sink)->engine->storage, span_of(prefix), out);
}

static void announce(struct batch_sink *sink, const char *protocol, const char *where) {
    VECTOR_PUSH(&source_of(sink)->places, memory_format("%s %s", protocol, where));
}

static void closed(struct batch_sink *sink) {
    source_of(sink)->input = NULL;
}

struct source *engine_find_source(const struct engine *engine, const char *name) {
    VECTOR_EACH (source, &engine->sources)
        if (!strcmp((*source)->sink.name, name))
            return *source;
    return NULL;
}

struct source *engine_set_source(struct engine *engine, const char *name, const struct source_config *settings) {
    struct source *source = engine_find_source(engine, name);
    size_t tails = 0;
    VECTOR_EACH (input, &engine->config->inputs)
        tails += input->kind == &tail_input;
    if (source) {
        source_configure(source, settings);
    } else {
        VECTOR_PUSH(&engine->sources, source = memory_zeroed(sizeof *source));
        source_init(source, arena_copy(&engine->texts, span_of(name)).data, settings, engine->config);
    }
    struct batch_sink *sink = &source->sink;
    source->engine = engine;
    sink->attrs = arena_copy(&engine->texts, sink->attrs);
    sink->data_dir = storage_dir(engine->storage)->path;
    sink->budget = &engine->budget;
    sink->max_open_files = MAX(MIN(spare_descriptors(engine->config) / 4, MAX_TAILED_OPEN) / MAX(tails, 1), 1);
    sink->submit = submit;
    sink->stall = stall;
    sink->load_positions = load_positions;
    sink->announce = announce;
    sink->closed = closed;
    return source;
}

struct source *engine_import_source(struct engine *engine) {
    /* The importing process has found the times already, so the zone is of no account, and UTC loads at once. */
    static const struct source_config settings = { .timezone = "UTC" };
    if (!engine->imports)
        engine->imports = engine_set_source(engine, IMPORT_SOURCE, &settings);
    return engine->imports;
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
