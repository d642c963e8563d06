/* The paths of the API port that take records, under the names that Loki and VictoriaLogs give them. */
#pragma once

#include "inputs/http_intake.h"

/* Whether the request is for a path that takes records. */
bool push_takes(const struct http_exchange *exchange);
/* False, with no answer, if the request is for none of them. */
bool push_serve(struct intake *intake, struct http_exchange *exchange);
