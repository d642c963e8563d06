/* The `outputs:` of a configuration, which are read after its stores. */
#pragma once

#include "agent/config/config.h"
#include "agent/config/tree.h"

int config_read_output(struct tree *tree, const struct node *node, const char *path, struct config *config,
                       struct error *error);
/* Reads just the one of this name, so that the others' secrets need not be at hand. */
int config_read_only_output(struct tree *tree, const char *name, struct config *config, struct error *error);
/* After all of them: a store that keeps records until they are forwarded needs one. */
int config_check_forwarded(const struct tree *tree, const struct config *config, struct error *error);
