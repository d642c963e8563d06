/* A data directory as a reader sees it: the stores on disk, and those in the memory of an agent that is running. */
#pragma once

#include "agent/control/client.h"

/* Each appends its stores, opened afresh. A memory store and a file store may have the same name. */
int stores_view_add_files(const struct data_dir *dir, named_volume_list *out, struct error *error);
int stores_view_add_memory(const struct data_dir *dir, named_volume_list *out, struct error *error);

#define SCOPED_VOLUMES SCOPED(named_volume_list_free)
