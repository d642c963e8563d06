/* The writing side of a data directory, from router to disk and on to the outputs: what `run`, `import` and `seal` have
 * in common. */
#pragma once

#include "agent/ingest/router.h"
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
    struct arena texts; /* the sources' names and attributes, which queued records may point into */
    output_list outputs;
    struct source *imports; /* NULL until there has been one */
    struct counters api_counters;
    int64_t started;
    size_t connection_share; /* of the descriptors */
    bool has_new_starts;     /* an input has submitted the place where it starts, which may not be on disk yet */
    bool is_agent, has_started_outputs, has_failed_reload;
};

/* `out` starts zeroed, and is to be closed either way. -EBUSY if another process is writing. */
int engine_open(const struct engine_settings *settings, struct engine *out, struct error *error);
/* Those that are not running yet. */
void engine_start_outputs(struct engine *engine);
int engine_close(struct engine *engine, struct error *error);

/* Makes the stores that `config` names, where they are missing. */
int engine_provide_stores(struct engine *engine, const struct config *config, struct error *error);
/*
 * Once its configuration has new contents, whose stores have been provided: takes on their routes, rules and digesters,
 * opens the outputs that are missing, and frees the closed inputs that have gone and the stopped outputs in `leaving`.
 */
int engine_switch(struct engine *engine, const output_list *leaving, struct error *error);
/* Either may be NULL. */
struct source *engine_find_source(const struct engine *engine, const char *name);
struct output *engine_find_output(const struct engine *engine, const char *name);

/* Makes a source, or gives new settings to the one of that name. The engine owns it, and it borrows the settings. */
struct source *engine_set_source(struct engine *engine, const char *name, const struct source_config *settings);
struct source *engine_import_source(struct engine *engine);
/* Its input is closed or settled. Its positions move with it. */
void engine_rename_source(struct engine *engine, struct source *source, const char *name);
/* Gives each tailed file's position to the input that now follows it. All tail inputs are closed or settled. */
void engine_hand_over_files(struct engine *engine);
/* The sources' part of engine_switch and engine_close. */
void engine_switch_sources(struct engine *engine);
void engine_free_sources(struct engine *engine);
/* The store that `import --store` names. It is created unless the configuration lists the stores. */
int engine_import_store(struct engine *engine, const char *name, struct store **out, struct error *error);

/* The counters and the state of the moment, as a JSON object. */
void engine_describe(struct engine *engine, struct buffer *out);
