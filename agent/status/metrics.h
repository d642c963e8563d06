/* The status in Prometheus' text format. Its counters are those of core/runtime/counters.h. */
#pragma once

#include "core/runtime/counters.h"
#include "core/text/rational.h"

struct metric {
    char name[64];
    const char *label; /* its name, or NULL */
    const char *help;
    bool is_counter;
    /* Where it is in the status: a member of the whole, or of each owner in a section. */
    const char *section, *key;
    struct rational (*read)(struct span owner, const struct metric *metric);
};

/* False past the last. */
bool metrics_get(size_t index, struct metric *out);
/* `status` is what status_collect gave. */
void metrics_append(struct span status, struct buffer *out);
