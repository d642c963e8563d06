/*
 * Merges YAML files into one tree, in which every node knows its file and line, so that a message can point there. The
 * tree owns its nodes and their text. It lives only while a configuration is loaded, on the thread that loads it.
 */
#pragma once

#include "core/base/arena.h"
#include "core/base/error.h"
#include "core/base/vector.h"

enum node_kind { NODE_NOTHING, NODE_SCALAR, NODE_LIST, NODE_MAP };

struct node {
    enum node_kind kind;
    const char *key;  /* set for a member of a map */
    const char *text; /* a scalar's text, before ${VAR} is replaced */
    const char *file;
    size_t line;
    struct node *children, *next;
    const struct node *replaced; /* what an earlier file had in its place, or NULL */
};

/* A zeroed tree is empty. */
struct tree {
    struct node root;
    struct arena arena;
    size_t files, nodes;
    string_list warnings; /* about settings that are valid, but probably not meant */
    bool skips_forbidden; /* a file that this user may not read is passed over */
};

/* Merges YAML into the tree. Maps merge key by key, and any other value replaces the earlier one. */
int tree_add_text(struct tree *tree, const char *file, struct span text, struct error *error);
/* Merges a file into the tree, or a directory's *.yaml files in the order of their names. */
int tree_add_path(struct tree *tree, const char *path, struct error *error);
void tree_free(struct tree *tree);

const struct node *node_member(const struct node *map, const char *key);
/* Sets `*out` to a scalar's text with ${VAR} and ${VAR:-default} replaced. The text lasts as long as the tree. */
int tree_expand(struct tree *tree, const struct node *scalar, const char **out, struct error *error);

/* Adds a warning that starts with the node's file and line, and `path`. */
__attribute__((format(printf, 4, 5))) void tree_warn(struct tree *tree, const struct node *node, const char *path,
                                                     const char *format, ...);

/* Puts the node's file and line, and `path` if it is not empty, before the error. */
static inline int node_blame(const struct node *node, const char *path, struct error *error) {
    error_prefix(error, "%s:%zu: %s%s", node->file, node->line, path, *path ? ": " : "");
    return -EINVAL;
}

#define node_fail(node, path, error, ...) (error_format(error, __VA_ARGS__), node_blame(node, path, error))
