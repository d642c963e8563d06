/* The routes under /select/logsql, as VictoriaLogs has them (docs/api.md). Each runs on a request's thread. */
#pragma once

#include "agent/api/request.h"
#include "query/logsql/logsql.h"

extern const struct request_manners victoria_manners, victoria_stats_manners;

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

/* Compiles the request's query with the arguments that all routes take, which it adds to `options`. */
int victoria_compile(struct request *request, struct logsql_options *options, struct logsql_traits *traits);
/* Leaves `out` as it is if the argument is not there. A bare number is seconds. */
int victoria_duration(struct request *request, const char *name, int64_t *out);
