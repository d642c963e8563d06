/* The state of a data directory and of the agent on it. */
#pragma once

#include "agent/stores_view.h"

/*
 * Appends one JSON object. `counters` is what engine_describe gave: just now if `is_running`, else at the end of the
 * last run; it may be empty.
 */
int status_append_json(const struct data_dir *dir, const named_volume_list *stores, struct span counters,
                       bool is_running, struct buffer *out, struct error *error);
/* Lays that object out for a person. */
void status_append_text(struct span json, struct buffer *out);
