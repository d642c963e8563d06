/* A data directory as a reader sees it: the stores on disk, and those in the memory of an agent that is running. */
#pragma once

#include "agent/control/client.h"

/* Appends all of them, each opened afresh. An agent that does not answer costs a warning and its memory stores. */
int stores_view_open(const struct data_dir *dir, named_volume_list *out, struct error *error);

#define SCOPED_VOLUMES SCOPED(named_volume_list_free)
