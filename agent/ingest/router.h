/*
 * What happens to every record between its input and the writer's queue: it is cut to size, digested, and marked with
 * the stores that take it. Records are changed in place, and new text goes into their batch's arena. A router has
 * scratch memory and no lock; the main thread uses it.
 */
#pragma once

#include "agent/ingest/source.h"
#include "core/base/log.h"

/* The owner sets `config`, which must outlive the router. The rest starts zeroed. */
struct router {
    const struct config *config;
    struct step_context steps; /* its scratch serves the stores' filters too */
    struct log_limit regex_log_limit;
};

/* Cuts oversize records, and finds each record's level and time. Doing this twice changes nothing. */
void router_prepare(const struct source *source, struct batch *batch);
/* Calls router_prepare, and then runs the source's digesters and the global ones, which may change or drop records. */
void router_digest(struct router *router, struct source *source, struct batch *batch);
/* Sets the `routes` of each digested record, with a bit for each store of the configuration that takes the record. */
void router_route(struct router *router, struct source *source, struct batch *batch);
void router_free(struct router *router);
