#include "agent/ingest/engine.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/base/thread.h"
#include "core/text/json.h"

static int find_stores(struct engine *engine, const struct config *config, struct store **out, struct error *error) {
    /* config_load enforces this, except for a glance, which must not reach the engine. */
    ASSERT(config->stores.count <= STORE_MAX_ROUTED);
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

/*
 * Opens the configured outputs that are not open yet. An output that fails to open stays in the list, so that its
 * retention hold keeps its records.
 */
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

/*
 * The order matters: new retention holds are placed before the new rules apply, and old holds are released after, so
 * that retention deletes nothing unsent.
 */
int engine_switch(struct engine *engine, const output_list *leaving, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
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
    ingest_switch(&engine->ingest);
    return status;
}

int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!out->storage);
    const struct config *config = out->config = settings->config;
    out->started = clock_wall();
    out->is_agent = settings->is_agent;
    budget_init(&out->budget, config->memory_limit);
    struct storage_settings storage = { config->data_dir,      config_min_free_space(config),
                                        config->sync_interval, settings->expires,
                                        settings->is_agent,    settings->is_agent,
                                        &out->budget,          settings->notify,
                                        settings->context };
    int status = storage_open(&storage, &out->storage, error);
    ingest_init(&out->ingest, config, &out->budget, out->storage);
    if (status == 0 && (status = engine_provide_stores(out, config, error)) == 0 &&
        (status = storage_recover(out->storage, error)) == 0 &&
        (status = engine_switch(out, &(output_list){ 0 }, error)) == 0)
        storage_start(out->storage);
    return status;
}

void engine_start_outputs(struct engine *engine) {
    ASSERT(thread_is(THREAD_MAIN));
    engine->has_started_outputs |= engine->outputs.count > 0;
    VECTOR_EACH (output, &engine->outputs)
        output_start(*output);
}

static void append_counters(struct buffer *out, struct counters *counters, enum counter_owner owner) {
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        if (counter_specs[counter].owner == owner)
            buffer_format(out, ",\"%s\":%llu", counter_specs[counter].name,
                          (unsigned long long)counter_get(counters, counter));
    buffer_push(out, '}');
}

static void append_strings(struct buffer *out, const char *key, const string_list *strings) {
    buffer_format(out, ",\"%s\":[", key);
    VECTOR_EACH (text, strings) {
        buffer_append(out, text > strings->items ? SPAN(",") : SPAN(""));
        json_append_string(out, span_of(*text));
    }
    buffer_push(out, ']');
}

static void append_source(struct buffer *out, struct source *source) {
    json_append_key(out, span_of(source->sink.name));
    buffer_format(out, "{\"type\":\"%s\"", source->type);
    append_strings(out, "places", &source->places);
    append_strings(out, "notes", &source->sink.notes);
    append_counters(out, &source->sink.counters, COUNTED_PER_INPUT);
}

/* libuv's own function closes its file by a bare system call, which ThreadSanitizer takes for a race. */
static size_t resident_size(void) {
    SCOPED_BUFFER struct buffer text = { 0 };
    file_read_all(AT_FDCWD, "/proc/self/statm", KIB, &text);
    const char *pages = strchr(buffer_string(&text), ' ');
    return pages ? strtoul(pages, NULL, 10) * (size_t)getpagesize() : 0;
}

static void append_process(struct buffer *out) {
    struct rusage usage = { 0 };
    getrusage(RUSAGE_SELF, &usage);
    buffer_format(out, ",\"process\":{\"resident\":%zu,\"cpu_seconds\":%.3f}", resident_size(),
                  (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                      (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6);
}

void engine_describe(struct engine *engine, struct buffer *out) {
    ASSERT(thread_is(THREAD_MAIN));
    const char *stalled = storage_trouble(engine->storage);
    const struct budget *budget = &engine->budget;
    buffer_format(out, "{\"pid\":%d,\"started\":\"", getpid());
    civil_append_instant(out, engine->started, 3);
    buffer_append(out, SPAN("\",\"stalled\":"));
    if (stalled)
        json_append_string(out, span_of(stalled));
    else
        buffer_append(out, SPAN("null"));
    append_process(out);
    buffer_format(out, ",\"reload_failed\":%s", engine->has_failed_reload ? "true" : "false");
    buffer_format(out, ",\"memory\":{\"limit\":%zu,\"queued\":%zu,\"unfinished\":%zu},\"inputs\":{", budget->limit,
                  budget->queued_streams + budget->queued_datagrams, budget->held);
    VECTOR_EACH (source, &engine->ingest.sources)
        append_source(out, *source);
    buffer_append(out, SPAN("},\"outputs\":{"));
    for (size_t i = 0; i < engine->outputs.count; i++) {
        json_append_key(out, span_of(output_settings(engine->outputs.items[i])->name));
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

static void save_last_run(struct engine *engine) {
    SCOPED_BUFFER struct buffer text = { 0 };
    engine_describe(engine, &text);
    SCOPED_FD int fd = disk_open(storage_dir(engine->storage)->fd, LAST_RUN_NAME, O_WRONLY | O_CREAT | O_TRUNC);
    if (fd >= 0)
        disk_write(fd, buffer_span(&text), 0);
}

int engine_close(struct engine *engine, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    int status = engine->storage ? storage_stop(engine->storage, error) : 0;
    VECTOR_EACH (output, &engine->outputs)
        output_begin_stop(*output);
    VECTOR_EACH (output, &engine->outputs)
        output_await_stop(*output, true);
    if (engine->ingest.sources.count || engine->has_started_outputs)
        save_last_run(engine);
    VECTOR_EACH (output, &engine->outputs)
        output_free(*output);
    VECTOR_FREE(&engine->outputs);
    storage_close(engine->storage);
    ingest_free(&engine->ingest);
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
