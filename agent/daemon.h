/* The running agent: the loop, and everything that lives on it. */
#pragma once

#include "agent/config/config.h"

/* Returns after SIGTERM or SIGINT, once all that was received is stored. `query_flags` go into the hint that it prints.
 */
int daemon_run(const struct config *config, const char *query_flags, struct error *error);
