#include "agent/engine.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/disk.h"
#include "core/file.h"
#include "core/json.h"

#define MAX_TAILED_OPEN 1024

/* Connections and tailed files each get a share of the descriptors, so that the stores always have theirs. */
static size_t spare_descriptors(const struct config *config) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return 512;
    size_t total = (size_t)MIN(limit.rlim_cur, 1U << 20),
           reserved = 40 + 3 * config->stores.count + 3 * config->inputs.count;
    reserved += config->api.listen ? 12 * config->api.max_queries + 8 * config->api.max_tails : 0;
    VECTOR_EACH (output, &config->outputs)
        reserved += 12 + output->in_flight;
    return total > reserved + 8 ? total - reserved : 8;
}

static int open_outputs(struct engine *engine, bool sends, struct error *error) {
    VECTOR_EACH (config, &engine->config->outputs) {
        VECTOR_PUSH(&engine->outputs, NULL);
        int status = output_open(config, storage_find_store(engine->storage, config->store),
                                 storage_dir(engine->storage), sends, VECTOR_LAST(&engine->outputs), error);
        if (status < 0) {
            error_prefix(error, "output %s: ", config->name);
            return status;
        }
    }
    return 0;
}

int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error) {
    const struct config *config = out->config = out->router.config = settings->config;
    out->started = clock_wall();
    budget_init(&out->budget, config->memory_limit);
    size_t spare = spare_descriptors(config);
    out->budget.descriptors = spare - MIN(spare / 2, (size_t)2 * MAX_TAILED_OPEN);
    struct storage_settings storage = { config->data_dir,      config_min_free_space(config),
                                        config->sync_interval, settings->expires,
                                        settings->is_agent,    settings->is_agent,
                                        &out->budget,          settings->notify,
                                        settings->context };
    int status = storage_open(&storage, &out->storage, error);
    for (size_t i = 0; status == 0 && i < config->stores.count; i++)
        status =
            storage_add_store(out->storage, config->stores.items[i].name, &config->stores.items[i].settings, error);
    if (status == 0 && (status = storage_recover(out->storage, error)) == 0 &&
        (status = open_outputs(out, settings->is_agent, error)) == 0)
        storage_start(out->storage);
    return status;
}

void engine_start_outputs(struct engine *engine) {
    engine->has_started_outputs = engine->outputs.count > 0;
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
        output_await_stop(*output);
    if (engine->sources.count || engine->has_started_outputs)
        save_last_run(engine);
    VECTOR_EACH (output, &engine->outputs)
        output_free(*output);
    VECTOR_FREE(&engine->outputs);
    storage_close(engine->storage);
    VECTOR_EACH (source, &engine->sources) {
        source_free(*source);
        free(*source);
    }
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

struct source *engine_add_source(struct engine *engine, const char *name, const struct source_config *settings) {
    struct source *source = memory_zeroed(sizeof *source);
    struct batch_sink *sink = &source->sink;
    size_t tails = 0;
    VECTOR_EACH (input, &engine->config->inputs)
        tails += input->kind == &tail_input;
    source_init(source, name, settings, engine->config);
    source->engine = engine;
    sink->budget = &engine->budget;
    sink->max_open_files = MAX(MIN(spare_descriptors(engine->config) / 4, MAX_TAILED_OPEN) / MAX(tails, 1), 1);
    sink->submit = submit;
    sink->stall = stall;
    sink->load_positions = load_positions;
    sink->announce = announce;
    sink->closed = closed;
    VECTOR_PUSH(&engine->sources, source);
    return source;
}

struct source *engine_import_source(struct engine *engine) {
    /* The importing process has found the times already, so the zone is of no account, and UTC loads at once. */
    static const struct source_config settings = { .timezone = "UTC" };
    if (!engine->imports)
        engine->imports = engine_add_source(engine, IMPORT_SOURCE, &settings);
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
    struct store_config settings = { 0 };
    options_set_defaults(store_options, &settings);
    int status = store_check_name(name, error);
    if (status == 0)
        status = storage_add_store(engine->storage, name, &settings, error);
    options_free(store_options, &settings);
    *out = storage_find_store(engine->storage, name);
    return status;
}

static void append_counters(struct buffer *out, struct counters *counters, enum counter_owner owner) {
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        if (counter_specs[counter].owner == owner)
            buffer_format(out, ",\"%s\":%llu", counter_specs[counter].name,
                          (unsigned long long)counter_get(counters, counter));
    buffer_push(out, '}');
}

static void append_source(struct buffer *out, struct source *source) {
    json_append_key(out, span_of(source->sink.name));
    buffer_format(out, "{\"type\":\"%s\",\"places\":[", source->type);
    VECTOR_EACH (place, &source->places) {
        buffer_append(out, place > source->places.items ? SPAN(",") : SPAN(""));
        json_append_string(out, span_of(*place));
    }
    buffer_push(out, ']');
    append_counters(out, &source->sink.counters, COUNTED_PER_INPUT);
}

void engine_describe(struct engine *engine, struct buffer *out) {
    const char *stalled = storage_stall(engine->storage);
    const struct budget *budget = &engine->budget;
    buffer_format(out, "{\"pid\":%d,\"started\":\"", getpid());
    civil_append_instant(out, engine->started, 3);
    buffer_append(out, SPAN("\",\"stalled\":"));
    if (stalled)
        json_append_string(out, span_of(stalled));
    else
        buffer_append(out, SPAN("null"));
    buffer_format(out, ",\"memory\":{\"limit\":%zu,\"queued\":%zu,\"unfinished\":%zu},\"inputs\":{", budget->limit,
                  budget->queued_streams + budget->queued_datagrams, budget->held);
    VECTOR_EACH (source, &engine->sources)
        append_source(out, *source);
    buffer_append(out, SPAN("},\"outputs\":{"));
    for (size_t i = 0; i < engine->outputs.count; i++) {
        json_append_key(out, span_of(engine->config->outputs.items[i].name));
        buffer_push(out, '{');
        output_describe(engine->outputs.items[i], out);
        append_counters(out, output_counters(engine->outputs.items[i]), COUNTED_PER_OUTPUT);
    }
    buffer_append(out, SPAN("},\"stores\":{"));
    struct store *store;
    for (size_t i = 0; (store = storage_store(engine->storage, i)); i++) {
        if (storage_find_store(engine->storage, store->name) != store)
            continue;
        json_append_key(out, span_of(store->name));
        buffer_format(out, "{\"type\":\"%s\"", store->volume->is_durable ? "file" : "memory");
        append_counters(out, &store->counters, COUNTED_PER_STORE);
    }
    buffer_format(out, "},\"api\":{\"enabled\":%s", engine->config->api.listen ? "true" : "false");
    append_counters(out, &engine->api_counters, COUNTED_PER_API);
    buffer_push(out, '}');
}
