/*
 * Loads the configuration. The YAML files are merged into one tree (tree.h), option tables fill structs from that tree
 * (apply.h), and the result is checked and compiled into a `struct config` (settings.h), which the caller owns. Loading
 * blocks on the file system. The main thread does it, when a command starts and in a reload.
 */
#pragma once

#include "agent/config/settings.h"

#define SYSTEM_CONFIG "/etc/logyard/conf.d"
#define SYSTEM_DATA_DIR "/var/lib/logyard"

/* Which configuration to load and what to override in it, as the command line says. */
struct config_request {
    const char *path;                 /* NULL for SYSTEM_CONFIG or, failing that, the built-in one */
    const char *data_dir;             /* overrides `data_dir` unless it is NULL */
    const string_list *tail_patterns; /* from --tail; may be NULL */
    /*
     * A glance reads only `data_dir` and the stores' names, so that a search works even if the rest of the
     * configuration is invalid or needs secrets.
     */
    bool is_glance;
    const char *only_output; /* a glance reads this output too, and fails without it */
};

/*
 * `out` starts zeroed, and must be freed even after a failure. Settings that are valid, but would lose or expose data,
 * are logged as warnings.
 */
int config_load(const struct config_request *request, struct config *out, struct error *error);
