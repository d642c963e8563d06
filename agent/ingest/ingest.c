/* The engine's sources, and what it does for them behind their sinks. */
#include <sys/resource.h>

#include "agent/ingest/engine.h"
#include "inputs/tail/ownership.h"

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

static void free_source(struct source *source) {
    source_free(source);
    free(source);
}

void engine_switch_sources(struct engine *engine) {
    share_descriptors(engine);
    for (size_t i = engine->sources.count; i--;) {
        struct source *source = engine->sources.items[i];
        const struct input_config *input = config_find_input(engine->config, source->sink.name);
        if (input) {
            source->digesters = input->source.digesters;
            source->time_format = input->source.time_format;
        } else if (source->kind) {
            free_source(source);
            VECTOR_REMOVE(&engine->sources, i, 1);
        }
    }
}

void engine_free_sources(struct engine *engine) {
    VECTOR_EACH (source, &engine->sources)
        free_source(*source);
    arena_free(&engine->texts);
    VECTOR_FREE(&engine->sources);
}

static struct source *source_of(struct batch_sink *sink) {
    return CONTAINER_OF(sink, struct source, sink);
}

static void submit(struct batch_sink *sink, struct batch *batch) {
    struct engine *engine = source_of(sink)->engine;
    engine->has_new_starts |= batch->needs_checkpoint;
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

/* One batch has both the new positions and the end of the old ones, so a crash leaves one or the other. */
static void submit_moves(struct engine *engine, struct batch *moves) {
    moves->needs_checkpoint = true;
    if (moves->positions.count)
        storage_submit(engine->storage, moves);
    else
        batch_free(moves);
}

static void add_renamed(const struct batch *from, const char *name, struct batch *moves) {
    VECTOR_EACH (position, &from->positions) {
        struct span rest = span_skip(position->key, span_until(position->key, '/').size);
        SCOPED_MEMORY char *key = memory_format("%s%.*s", name, SPAN_FORMAT(rest));
        batch_add_position(moves, span_of(key), position->state);
    }
}

/* An input that was removed earlier may have left positions under the new name. They get the old one. */
void engine_rename_source(struct engine *engine, struct source *source, const char *name) {
    struct batch *own = batch_new(), *left = batch_new(), *moves = batch_new();
    const char *old_name = source->sink.name;
    load_positions(&source->sink, own);
    source->sink.name = arena_copy(&engine->texts, span_of(name)).data;
    load_positions(&source->sink, left);
    VECTOR_EACH (position, &own->positions)
        batch_add_position(moves, position->key, SPAN(""));
    VECTOR_EACH (position, &left->positions)
        batch_add_position(moves, position->key, SPAN(""));
    add_renamed(own, name, moves);
    add_renamed(left, old_name, moves);
    batch_free(own);
    batch_free(left);
    submit_moves(engine, moves);
}

void engine_hand_over_files(struct engine *engine) {
    VECTOR(struct tail_owner) owners = { 0 };
    struct batch *stored = batch_new(), *moves = batch_new();
    VECTOR_EACH (input, &engine->config->inputs)
        if (input->kind == &tail_input)
            VECTOR_PUSH(&owners, (struct tail_owner){ input->name, input->settings });
    storage_copy_positions(engine->storage, SPAN(""), stored);
    tail_hand_over(owners.items, owners.count, stored, moves);
    batch_free(stored);
    VECTOR_FREE(&owners);
    submit_moves(engine, moves);
}
