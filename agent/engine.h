/* The writing side of a data directory, from router to disk and on to the outputs: what `run`, `import` and `seal` have
 * in common. */
#pragma once

#include "agent/router.h"
#include "outputs/output.h"
#include "storage/storage.h"

/* The counters of the last run, for `status` to show when no agent is there to ask. */
#define LAST_RUN_NAME "last-run.json"

struct engine_settings {
    const struct config *config;
    bool expires;
    bool is_agent;                 /* it runs on, so it merges chunks and has its outputs send */
    void (*notify)(void *context); /* on any thread: call storage_deliver */
    void *context;
};

struct engine {
    const struct config *config;
    struct budget budget;
    struct storage *storage;
    struct router router;
    VECTOR(struct source *) sources;
    VECTOR(struct output *) outputs; /* in the order of the configuration */
    struct source *imports;          /* NULL until there has been one */
    struct counters api_counters;
    int64_t started;
    bool has_started_outputs;
};

/* `out` starts zeroed, and is to be closed either way. -EBUSY if another process is writing. */
int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error);
/* After the inputs are open: loading their time zones changes the environment, which the outputs' threads read. */
void engine_start_outputs(struct engine *engine);
int engine_close(struct engine *engine, struct error *error);

/* The engine owns the source, which borrows the name and the settings. */
struct source *engine_add_source(struct engine *engine, const char *name, const struct source_config *settings);
struct source *engine_import_source(struct engine *engine);
/* The store that `import --store` names. It is created unless the configuration lists the stores. */
int engine_import_store(struct engine *engine, const char *name, struct store **out, struct error *error);

/* The counters and the state of the moment, as a JSON object. */
void engine_describe(struct engine *engine, struct buffer *out);
