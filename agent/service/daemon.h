/*
 * The life of the agent's process, which is what `logyard run` starts: it opens the parts (parts.h), runs the event
 * loop, answers signals, systemd and requests to reload (reload.h), and closes everything in order. It runs on the main
 * thread.
 */
#pragma once

#include "agent/config/config.h"

/*
 * Runs the agent until SIGTERM or SIGINT, and returns once it has stopped. The caller owns `config`, which it has
 * loaded from `request`. A reload replaces the contents of `config`.
 */
int daemon_run(const struct config_request *request, struct config *config, struct error *error);
