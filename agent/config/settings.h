/*
 * A configuration that has been checked and compiled, the tables of its general options, and lookups in it. config.h
 * fills one from files.
 *
 * A `struct config` owns all that it points to. Running inputs and outputs keep pointers to their own settings in it,
 * so it must outlive them. Only the main thread changes it.
 */
#pragma once

#include "agent/config/api.h"
#include "core/runtime/budget.h"
#include "digesters/step.h"
#include "inputs/input.h"
#include "outputs/config.h"
#include "storage/chunk/store.h"

/* The value of the field `input` in records that come from `logyard import`, and in records sent to the API's port. */
#define IMPORT_SOURCE "import"
#define PUSH_SOURCE "push"

/* The options that every kind of input takes, as does `logyard import`. */
struct source_config {
    string_list attrs;
    char *timezone, *time_format;
    step_list digesters;
};

extern const struct option_spec source_options[];

struct input_config {
    char *name;
    const struct input_kind *kind;
    struct source_config source;
    void *settings; /* the struct that `kind->options` describes */
};

/*
 * Which records a store takes: all (`*`), those that no store's expression matches (`+`), or those that its own does.
 */
enum route_kind { ROUTE_ALL, ROUTE_REST, ROUTE_EXPRESSION };

struct routed_store {
    char *name;
    struct store_config settings;
    enum route_kind route;
    struct filter filter;
};

struct config {
    char *data_dir, *user;
    uint64_t memory_limit, max_record_size, max_request_size;
    char *min_free_space;
    int64_t sync_interval;
    struct api_config api;
    VECTOR(struct input_config) inputs;
    step_list digesters; /* for all records, after their input's own */
    VECTOR(struct routed_store) stores;
    VECTOR(struct output_config *) outputs;
    string_list warnings; /* every warning that has been logged about this configuration */
    char *origin;         /* the file or directory that was read; NULL for the built-in configuration */
    bool is_empty;        /* the files hold no key at all */
    bool has_own_stores;  /* false if the only store is the default one */
};

extern const struct option_spec config_options[];

void config_free(struct config *config);
#define SCOPED_CONFIG SCOPED(config_free)

/* Logs a warning, and keeps it in `warnings` for the commands `check` and `reload`. */
__attribute__((format(printf, 2, 3))) void config_warn(struct config *config, const char *format, ...);

/* Each lookup returns NULL if nothing has that name. */
struct input_config *config_find_input(const struct config *config, const char *name);
struct routed_store *config_find_store(const struct config *config, const char *name);
struct output_config **config_find_output(const struct config *config, const char *name);
/* Calls `visit` with the options of the API and then of each input, and stops at the first failure. */
int config_each_listener(const struct config *config,
                         int (*visit)(void *context, const char *owner, const struct option_spec *table,
                                      const void *values, struct error *error),
                         void *context, struct error *error);

uint64_t config_min_free_space(const struct config *config);
/* Appends the names of the configured stores to an error about the unknown store `typed`. */
void config_suggest_store(const struct config *config, const char *typed, struct error *error);

static inline uint64_t config_request_limit(const struct config *config) {
    return budget_request_limit(config->memory_limit, config->max_request_size);
}
