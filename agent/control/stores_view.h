/*
 * Lists the stores of a data directory as a reader sees them: those on disk, and those in the memory of a running
 * agent. Asking the agent blocks, so the agent's loop must not do it. The caller owns the list.
 */
#pragma once

#include "agent/control/client.h"

/* Each function opens its stores afresh and appends them. A memory store and a file store may have the same name. */
int stores_view_add_files(const struct data_dir *dir, named_volume_list *out, struct error *error);
int stores_view_add_memory(const struct data_dir *dir, named_volume_list *out, struct error *error);

#define SCOPED_VOLUMES SCOPED(named_volume_list_free)
