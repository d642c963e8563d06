/*
 * The engine is the writing side of a data directory. It owns the memory budget, the sources and the router (ingest.h),
 * the storage and the outputs, and it opens, reconfigures and closes them in the right order. To follow a batch from an
 * input to storage, read ingest.h.
 *
 * The agent has an engine, and so do `import`, `seal` and `reindex` when no agent is running. Its functions are called
 * on the main thread. The configuration belongs to the caller, and must outlive the engine.
 */
#pragma once

#include "agent/ingest/ingest.h"
#include "outputs/output.h"
#include "storage/storage.h"

/* This file in the data directory has the counters of the last run, which `status` shows when no agent is running. */
#define LAST_RUN_NAME "last-run.json"

struct engine_settings {
    const struct config *config;
    bool expires;                  /* retention is applied */
    bool is_agent;                 /* the process keeps running, so it merges chunks and its outputs send */
    void (*notify)(void *context); /* called on any thread, to have the main thread call storage_deliver */
    void *context;
};

struct engine {
    const struct config *config;
    struct budget budget;
    struct storage *storage;
    struct ingest ingest;
    output_list outputs;
    struct counters api_counters;
    int64_t started;
    bool is_agent, has_started_outputs, has_failed_reload;
};

/* `out` starts zeroed, and must be closed even after a failure. Returns -EBUSY if another process is writing. */
int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error);
/* Starts the outputs that are not running yet. */
void engine_start_outputs(struct engine *engine);
/* Writes and seals all that is queued, stops the outputs, and frees everything. The inputs must have closed. */
int engine_close(struct engine *engine, struct error *error);

/* Makes the stores that `config` names, where they are missing. */
int engine_provide_stores(struct engine *engine, const struct config *config, struct error *error);
/*
 * Follows the configuration after its contents have changed and engine_provide_stores has made its stores. It applies
 * the new routes, store rules and digesters, and opens the missing outputs. It frees the sources of removed inputs, and
 * the outputs in `leaving`, which must have been told to stop.
 */
int engine_switch(struct engine *engine, const output_list *leaving, struct error *error);
/* Returns NULL if no output has that name. */
struct output *engine_find_output(const struct engine *engine, const char *name);

/*
 * Finds the store that `import --store` names. A missing store is created, unless the configuration lists the stores.
 */
int engine_import_store(struct engine *engine, const char *name, struct store **out, struct error *error);

/* Appends the counters and the present state as one JSON object. */
void engine_describe(struct engine *engine, struct buffer *out);
