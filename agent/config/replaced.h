/* Warnings about what a later configuration file has undone of an earlier one, without saying so. */
#pragma once

#include "agent/config/tree.h"

/*
 * Adds a warning to the tree for each earlier value of `node` that held something that `node` lacks. It names both
 * files. `path` is the node's, and `advice` says how to keep both.
 */
void replaced_report(struct tree *tree, const struct node *node, const char *path, const char *advice);
