/*
 * Turns the status (status.h) into Prometheus' text format. The counters are those of core/runtime/counters.h. These
 * functions keep no state, and run on any thread.
 */
#pragma once

#include "core/runtime/counters.h"
#include "core/text/rational.h"

struct metric {
    char name[64];
    const char *label; /* the name of the metric's label, or NULL */
    const char *help;
    bool is_counter;
    /* Where the value is in the status: under `key` at the top level, or in each member (owner) of `section`. */
    const char *section, *key;
    struct rational (*read)(struct span owner, const struct metric *metric);
};

/* Gets the metric at `index`. Returns false past the last one. */
bool metrics_get(size_t index, struct metric *out);
/* Appends every metric. `status` is the JSON of status_collect. */
void metrics_append(struct span status, struct buffer *out);
