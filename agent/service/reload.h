/*
 * Applies a new configuration to a running agent, on the main thread. A reload has four steps:
 *
 * 1. Prepare. The new ports, certificates, outputs and stores are tried beside the running ones.
 * 2. Compare. A part that has not changed keeps pointers to its settings, so these move into the new configuration.
 * 3. Close. The parts that have to restart are closed, while the old configuration is still in force.
 * 4. Open. The new configuration takes over within one turn of the loop, and its new and changed parts are opened.
 */
#pragma once

#include "agent/service/parts.h"

/*
 * Reads the configuration again and applies what has changed, running the loop while it waits for parts to close. The
 * changes are listed in `summary`. Returns -EINVAL if the first step fails, and the old configuration then stays in
 * force. Returns -EIO if a part fails to open in the last step; the rest of the new configuration stays applied.
 */
int reload_apply(struct parts *parts, struct buffer *summary, struct error *error);
