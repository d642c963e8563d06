/*
 * The routes of the API port that take records, under the paths that Loki, VictoriaLogs and OTLP give them. They are
 * served on the loop, through the caller's intake, so a response waits for the sync (see inputs/intake.h).
 */
#pragma once

#include "inputs/http_intake.h"

/* Whether the request is for a path that takes records. */
bool push_takes(const struct http_exchange *exchange);
/* Serves a request for such a path or for a readiness check. For any other it returns false, and does not answer. */
bool push_serve(struct intake *intake, struct http_exchange *exchange);
