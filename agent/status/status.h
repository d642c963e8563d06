/*
 * The state of a data directory and of the agent on it, for `logyard status` and the API. It joins what the stores'
 * files show with the counters of the running agent, or of the last run. It runs on a command's main thread or a
 * request's.
 */
#pragma once

#include "agent/control/stores_view.h"

/* Appends the status as one JSON object. It blocks while it asks the agent, so the agent's loop must not call it. */
int status_collect(const struct data_dir *dir, struct buffer *json, struct error *error);
/* Lays the JSON of status_collect out as text for a person. */
void status_append_text(struct span json, struct buffer *out);
