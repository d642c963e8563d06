/*
 * Reads a `digesters:` section, which is a list or a map by name. Named digesters run in the order in which their names
 * first appear.
 */
#pragma once

#include "agent/config/tree.h"
#include "digesters/step.h"

/* Appends the digesters of `owner`, an input's node or the root, to `out`. `path` names the owner in messages. */
int config_read_digesters(struct tree *tree, const struct node *owner, const char *path, step_list *out,
                          struct error *error);
