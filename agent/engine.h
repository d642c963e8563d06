/* The writing side of a data directory, from router to disk: what `run`, `import` and `seal` have in common. */
#pragma once

#include "agent/router.h"
#include "storage/storage.h"

/* The counters of the last run, for `status` to show when no agent is there to ask. */
#define LAST_RUN_NAME "last-run.json"

struct engine_settings {
    const struct config *config;
    bool expires, merges;
    void (*notify)(void *context); /* on any thread: call storage_deliver */
    void *context;
};

struct engine {
    const struct config *config;
    struct budget budget;
    struct storage *storage;
    struct router router;
    VECTOR(struct source *) sources;
    struct source *imports; /* NULL until there has been one */
    int64_t started;
};

/* `out` starts zeroed, and is to be closed either way. -EBUSY if another process is writing. */
int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error);
int engine_close(struct engine *engine, struct error *error);

/* The engine owns the source, which borrows the name and the settings. */
struct source *engine_add_source(struct engine *engine, const char *name, const struct source_config *settings);
struct source *engine_import_source(struct engine *engine);
/* The store that `import --store` names. It is created unless the configuration lists the stores. */
int engine_import_store(struct engine *engine, const char *name, struct store **out, struct error *error);

/* The counters and the state of the moment, as a JSON object. */
void engine_describe(struct engine *engine, struct buffer *out);
