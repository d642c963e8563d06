/*
 * Warns when a later configuration file replaces a list or a map of an earlier file, and thereby drops some of its
 * items.
 */
#pragma once

#include "agent/config/tree.h"

/*
 * Adds a warning to the tree for each earlier value of `node` that held an item that `node` lacks. The warning names
 * both files and the node's `path`, and ends with `advice` on how to keep both values.
 */
void replaced_report(struct tree *tree, const struct node *node, const char *path, const char *advice);
