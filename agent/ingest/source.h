/* Somewhere that records come from, as the rest of the agent sees it: a configured input, imports or pushes. */
#pragma once

#include "agent/config/settings.h"

struct source {
    struct batch_sink sink;
    struct engine *engine;
    const char *type;
    const char *time_format;
    step_list digesters; /* borrowed */
    struct zone *zone;
    struct buffer attrs;
    string_list places; /* where it listens or reads: "udp 127.0.0.1:5514" */
    void *input;        /* NULL unless it is open */
    const struct input_kind *kind;
    bool has_failed; /* to open */
    bool has_reported_unrouted;
};

/* Sets up the part of the sink that is the same for all: name, attributes, zone and limits. Borrows its arguments. */
void source_init(struct source *source, const char *name, const struct source_config *settings,
                 const struct config *config);
/* Replaces what came from the settings. No other thread may be using the sink. */
void source_configure(struct source *source, const struct source_config *settings);
void source_free(struct source *source);
