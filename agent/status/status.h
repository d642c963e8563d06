/* The state of a data directory and of the agent on it. */
#pragma once

#include "agent/control/stores_view.h"

/* Appends one JSON object. It blocks while it asks the agent, so the agent's loop must not call it. */
int status_collect(const struct data_dir *dir, struct buffer *json, struct error *error);
/* Lays that object out for a person. */
void status_append_text(struct span json, struct buffer *out);
