/*
 * Fills structs from a map in the configuration's tree, as their option tables describe. An error names the file and
 * the line. The structs own the values that they are given.
 */
#pragma once

#include "agent/config/tree.h"
#include "core/runtime/options.h"

struct option_target {
    const struct option_spec *table;
    void *values; /* the struct to fill, which already holds the defaults */
};

/* Says how to apply one map: each of its keys goes to the first target whose table has that key. */
struct application {
    struct tree *tree;
    const char *path; /* such as "stores.main", for messages */
    const struct option_target *targets;
    size_t target_count;
    const char *const *own_keys; /* keys that the caller reads itself; ends with NULL; may be NULL */
};

/* Sets `*out` to the index at which `name_at` gives the map's `type:`. `name_at` returns NULL past the last name. */
int options_choose_type(struct tree *tree, const struct node *map, const char *path,
                        const char *(*name_at)(size_t index), size_t *out, struct error *error);
/* Sets the targets' options from `map`. A key that is in no table and not among `own_keys` is an error. */
int options_apply(const struct application *application, const struct node *map, struct error *error);
