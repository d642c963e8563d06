/* The engine's counters and state, as JSON. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "agent/ingest/engine.h"
#include "core/base/file.h"
#include "core/text/json.h"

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
    VECTOR_EACH (source, &engine->sources)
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
