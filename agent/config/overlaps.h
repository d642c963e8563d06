/* Keeps tail inputs away from files that would be stored twice, or without end. */
#pragma once

#include "agent/config/config.h"

/* Adds to their `exclude` what file outputs write and, for `leftovers`, what others follow. Warns of other overlaps. */
void config_resolve_overlaps(struct config *config);
