/* Tries the files and directories that a configuration names, without changing them. `logyard check` uses this. */
#pragma once

#include "agent/config/settings.h"

/*
 * Fails if the agent could not start on this data directory, whoever ran it. Anything that depends on the user, or that
 * may be different once the service runs, is added to the configuration's warnings.
 */
int config_try_data_dir(struct config *config, struct error *error);
/* Adds a warning for each unix socket that could not be made. */
void config_try_sockets(struct config *config);
/* Adds a warning for each file that an input could not read or an output could not write. */
void config_try_files(struct config *config);
