/* A configuration's `digesters:` lists. */
#pragma once

#include "agent/config/tree.h"
#include "digesters/step.h"

/* Reads the list in `owner`, if it has one. `path` is the owner's, for messages. */
int config_read_digesters(struct tree *tree, const struct node *owner, const char *path, step_list *out,
                          struct error *error);
