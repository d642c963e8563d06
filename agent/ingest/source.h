/*
 * A source is the agent's side of something that records come from: a configured input, `logyard import`, or the pushes
 * to the API's port. It holds the sink that the input submits batches to, and the settings by which those batches are
 * digested.
 *
 * The sources that store records belong to ingest.h. The commands `import` and `digest` also make one of their own, to
 * read lines with. Only the main thread changes a source; inputs/input.h says what other threads may do with its sink.
 */
#pragma once

#include "agent/config/settings.h"

struct source {
    struct batch_sink sink;
    struct ingest *ingest; /* the owner; NULL for a source that a command has made for itself */
    const char *type;
    const char *time_format;
    step_list digesters; /* belongs to the configuration */
    struct zone *zone;
    struct buffer attrs;
    string_list places; /* where the input listens or reads: "udp 127.0.0.1:5514" */
    void *input;        /* NULL unless the input is open */
    const struct input_kind *kind;
    bool has_failed; /* the last attempt to open or update the input failed */
    bool has_reported_unrouted;
};

/*
 * Sets the sink's name, attributes, zone and limits, but not its callbacks. The source keeps pointers to `name`, to the
 * digesters and time format of `settings`, and to the `data_dir` of `config`.
 */
void source_init(struct source *source, const char *name, const struct source_config *settings,
                 const struct config *config);
/* Replaces the source's attributes, zone, time format and digesters. No other thread may be using the sink. */
void source_configure(struct source *source, const struct source_config *settings);
void source_free(struct source *source);
