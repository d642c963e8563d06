/* A configuration's `digesters:`, as a list or by name. Names run in the order in which they first appear. */
#pragma once

#include "agent/config/tree.h"
#include "digesters/step.h"

/* Reads those of `owner`, if it has any. `path` is the owner's, for messages. */
int config_read_digesters(struct tree *tree, const struct node *owner, const char *path, step_list *out,
                          struct error *error);
