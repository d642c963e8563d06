/* Reads and checks the `outputs:` section. Stores and inputs must have been read first, as outputs refer to them. */
#pragma once

#include "agent/config/settings.h"
#include "agent/config/tree.h"

int config_read_output(struct tree *tree, const struct node *node, const char *path, struct config *config,
                       struct error *error);
/* Reads only the output called `name`, so that the secrets of the other outputs need not be at hand. */
int config_read_only_output(struct tree *tree, const char *name, struct config *config, struct error *error);
/* Fails if a store with `until: forwarded` has no output. Call it once all outputs have been read. */
int config_check_forwarded(const struct tree *tree, const struct config *config, struct error *error);

/* Loads the libraries and files that the outputs need, without connecting. */
int config_try_outputs(const struct config *config, struct error *error);
