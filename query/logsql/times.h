/* Parses LogsQL's times and durations, in a query or in a request's arguments, and the filter on `_time`. */
#pragma once

#include "core/record/filter/filter.h"
#include "storage/block/summary.h"

struct logsql_parser;

/* A date or time with as many parts as there are, which stands for all of that period; a Unix time; or "now-1h". */
bool logsql_parse_time(struct span text, int64_t now, struct time_range *out);
/* It may be negative, and it needs a unit. */
bool logsql_parse_duration(struct span text, int64_t *out);
/* Parses what follows "_time:", into a node that the parser's filter owns. */
int logsql_parse_time_filter(struct logsql_parser *parser, struct filter_node **out);
