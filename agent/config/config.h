/* The configuration, checked and compiled. */
#pragma once

#include "agent/config/api.h"
#include "core/runtime/budget.h"
#include "digesters/step.h"
#include "inputs/input.h"
#include "outputs/config.h"
#include "storage/chunk/store.h"

#define SYSTEM_CONFIG "/etc/logyard/conf.d"
#define SYSTEM_DATA_DIR "/var/lib/logyard"

/* The `input` of the records that come by `logyard import`, and of those sent to the API port. */
#define IMPORT_SOURCE "import"
#define PUSH_SOURCE "push"

/* What every kind of input takes, and `import` too. */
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
    void *settings; /* the kind's own */
};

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
    string_list warnings; /* all that have been logged about it */
    char *origin;         /* the file or directory that it came from; NULL for the built-in one */
    bool is_empty;        /* its files hold no key at all */
    bool has_own_stores;  /* else it has just the default store */
};

extern const struct option_spec config_options[];

/* What the command line says. */
struct config_request {
    const char *path;                 /* or NULL for the system's, or failing that the built-in one */
    const char *data_dir;             /* or NULL */
    const string_list *tail_patterns; /* may be NULL */
    /* Reads only the data directory and the stores' names, so that a search works whatever else is wrong or secret. */
    bool is_glance;
    const char *only_output; /* with a glance: this output is read too, and must be there */
};

/* `out` starts zeroed, and is to be freed either way. It warns of what is valid, but would lose or expose data. */
int config_load(const struct config_request *request, struct config *out, struct error *error);
void config_free(struct config *config);
#define SCOPED_CONFIG SCOPED(config_free)

/* Logs a warning, and keeps it for whoever has asked for a reload. */
__attribute__((format(printf, 2, 3))) void config_warn(struct config *config, const char *format, ...);

/* Each is NULL if there is none of that name. */
struct input_config *config_find_input(const struct config *config, const char *name);
struct routed_store *config_find_store(const struct config *config, const char *name);
struct output_config **config_find_output(const struct config *config, const char *name);
/* Calls `visit` with the options of the API and of each input, until it fails. */
int config_each_listener(const struct config *config,
                         int (*visit)(void *context, const char *owner, const struct option_spec *table,
                                      const void *values, struct error *error),
                         void *context, struct error *error);
/* Loads the libraries and files that the outputs need, without connecting. */
int config_try_outputs(const struct config *config, struct error *error);

uint64_t config_min_free_space(const struct config *config);
/* Ends an error about a store's name with the names that there are. */
void config_suggest_store(const struct config *config, const char *typed, struct error *error);

static inline uint64_t config_request_limit(const struct config *config) {
    return budget_request_limit(config->memory_limit, config->max_request_size);
}
