#include "agent/ingest/ingest.h"

#include <sys/resource.h>

#include "core/base/thread.h"

#define MAX_TAILED_OPEN 1024

static struct source *source_of(struct batch_sink *sink) {
    return CONTAINER_OF(sink, struct source, sink);
}

/* Every batch of every source passes through here on its way to the stores. */
static void submit(struct batch_sink *sink, struct batch *batch) {
    ASSERT(thread_is(THREAD_MAIN));
    struct source *source = source_of(sink);
    struct ingest *ingest = source->ingest;
    ingest->has_new_starts |= batch->needs_checkpoint;
    router_digest(&ingest->router, source, batch);
    router_route(&ingest->router, source, batch);
    storage_submit(ingest->storage, batch);
}

/*
 * Returns how many file descriptors are left for connections and tailed files, once the stores, inputs, outputs and the
 * API have what they need.
 */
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

/*
 * Sets the connections' share of the file descriptors. The share never falls below what open connections already use.
 */
static void share_descriptors(struct ingest *ingest) {
    size_t spare = spare_descriptors(ingest->config), used = ingest->connection_share - ingest->budget->descriptors;
    ingest->connection_share = MAX(spare - MIN(spare / 2, (size_t)2 * MAX_TAILED_OPEN), used);
    ingest->budget->descriptors = ingest->connection_share - used;
}

static void free_source(struct source *source) {
    source_free(source);
    free(source);
}

void ingest_init(struct ingest *ingest, const struct config *config, struct budget *budget, struct storage *storage) {
    *ingest = (struct ingest){ .config = config, .budget = budget, .storage = storage, .router.config = config };
}

void ingest_switch(struct ingest *ingest) {
    ASSERT(thread_is(THREAD_MAIN));
    share_descriptors(ingest);
    for (size_t i = ingest->sources.count; i--;) {
        struct source *source = ingest->sources.items[i];
        const struct input_config *input = config_find_input(ingest->config, source->sink.name);
        if (input) {
            source->digesters = input->source.digesters;
            source->time_format = input->source.time_format;
        } else if (source->kind) {
            ASSERT(!source->input);
            free_source(source);
            VECTOR_REMOVE(&ingest->sources, i, 1);
        }
    }
}

void ingest_free(struct ingest *ingest) {
    VECTOR_EACH (source, &ingest->sources)
        free_source(*source);
    arena_free(&ingest->texts);
    VECTOR_FREE(&ingest->sources);
    router_free(&ingest->router);
}

static const char *stall(struct batch_sink *sink) {
    return storage_stall(source_of(sink)->ingest->storage);
}

static void load_positions(struct batch_sink *sink, struct batch *out) {
    SCOPED_MEMORY char *prefix = memory_format("%s/", sink->name);
    storage_copy_positions(source_of(sink)->ingest->storage, span_of(prefix), out);
}

static void announce(struct batch_sink *sink, const char *protocol, const char *where) {
    VECTOR_PUSH(&source_of(sink)->places, memory_format("%s %s", protocol, where));
}

static void closed(struct batch_sink *sink) {
    source_of(sink)->input = NULL;
}

struct source *ingest_find_source(const struct ingest *ingest, const char *name) {
    VECTOR_EACH (source, &ingest->sources)
        if (!strcmp((*source)->sink.name, name))
            return *source;
    return NULL;
}

struct source *ingest_set_source(struct ingest *ingest, const char *name, const struct source_config *settings) {
    ASSERT(thread_is(THREAD_MAIN));
    struct source *source = ingest_find_source(ingest, name);
    size_t tails = 0;
    VECTOR_EACH (input, &ingest->config->inputs)
        tails += input->kind == &tail_input;
    if (source) {
        source_configure(source, settings);
    } else {
        VECTOR_PUSH(&ingest->sources, source = memory_zeroed(sizeof *source));
        source_init(source, arena_copy(&ingest->texts, span_of(name)).data, settings, ingest->config);
    }
    struct batch_sink *sink = &source->sink;
    source->ingest = ingest;
    sink->attrs = arena_copy(&ingest->texts, sink->attrs);
    sink->data_dir = storage_dir(ingest->storage)->path;
    sink->budget = ingest->budget;
    sink->max_open_files = MAX(MIN(spare_descriptors(ingest->config) / 4, MAX_TAILED_OPEN) / MAX(tails, 1), 1);
    sink->submit = submit;
    sink->stall = stall;
    sink->load_positions = load_positions;
    sink->announce = announce;
    sink->closed = closed;
    return source;
}

struct source *ingest_import_source(struct ingest *ingest) {
    /* The importing process has found the times already, so the zone is of no account, and UTC loads at once. */
    static const struct source_config settings = { .timezone = "UTC" };
    if (!ingest->imports)
        ingest->imports = ingest_set_source(ingest, IMPORT_SOURCE, &settings);
    return ingest->imports;
}
