/* The routes under /select/logsql, as VictoriaLogs has them (docs/api.md). Each runs on a request's thread. */
#pragma once

#include "agent/api/request.h"
#include "query/logsql/logsql.h"

extern const struct request_dialect victoria_dialect, victoria_stats_dialect;

int victoria_query(struct request *request);
int victoria_tail(struct request *request);
int victoria_field_names(struct request *request);
int victoria_field_values(struct request *request);
int victoria_stream_field_names(struct request *request);
int victoria_streams(struct request *request);
int victoria_stream_ids(struct request *request);
int victoria_hits(struct request *request);
int victoria_stats_query(struct request *request);
int victoria_stats_query_range(struct request *request);

/* Compiles the request's LogsQL query. The arguments that all routes take are added to `options` first. */
int victoria_compile(struct request *request, struct logsql_options *options, struct logsql_traits *traits);
/*
 * Parses an argument as a duration, in which a bare number is seconds. Leaves `out` as it is if the argument is
 * missing.
 */
int victoria_duration(struct request *request, const char *name, int64_t *out);
