/* The running agent: the loop, its inputs and listeners, and its signals. */
#pragma once

#include "agent/config/config.h"

/* `config` came from `request`, and a reload replaces its contents. Returns once it has been told to stop, and has. */
int daemon_run(const struct config_request *request, struct config *config, struct error *error);
