/* Fills structs from a map in the tree, by their option tables. */
#pragma once

#include "agent/config/tree.h"
#include "core/runtime/options.h"

struct option_target {
    const struct option_spec *table;
    void *values; /* already holding the defaults */
};

struct application {
    struct tree *tree;
    const char *path; /* such as "stores.main", for messages */
    const struct option_target *targets;
    size_t target_count;
    const char *const *own_keys; /* those that the caller reads itself; ends with NULL; may be NULL */
};

/* The index of the map's `type:` among the names, which end with NULL. */
int options_choose_type(struct tree *tree, const struct node *map, const char *path,
                        const char *(*name_at)(size_t index), size_t *out, struct error *error);
/* A key that nothing knows is an error. */
int options_apply(const struct application *application, const struct node *map, struct error *error);
