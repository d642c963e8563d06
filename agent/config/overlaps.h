/* Keeps tail inputs away from files that would be stored twice, or without end. */
#pragma once

#include "agent/config/settings.h"

/*
 * Extends each tail input's `exclude` with the files that file outputs write and, if the input has `leftovers`, with
 * the files that other inputs follow. Any other overlap of two inputs gets a warning.
 */
void config_resolve_overlaps(struct config *config);
