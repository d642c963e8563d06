/* What happens to every record between its input and the queue: it is cut to size, digested, and given its stores. */
#pragma once

#include "agent/ingest/source.h"
#include "core/base/log.h"

/* Set `config`; the rest starts zeroed. For one thread. */
struct router {
    const struct config *config;
    struct step_context steps; /* its scratch serves the stores' filters too */
    struct log_limit regex_log_limit;
};

/* Cuts and digests. Doing it twice changes nothing. */
void router_prepare(const struct source *source, struct batch *batch);
/* Prepares, runs the configured digesters, routes and counts. */
void router_route(struct router *router, struct source *source, struct batch *batch);
void router_free(struct router *router);
