/* Parses LogsQL's times and durations, in a query or in a request's arguments, and the filter on `_time`. */
#pragma once

#include "core/record/filter/filter.h"
#include "storage/block/summary.h"

struct logsql_parser;

/*
 * Parses a Unix time, a relative one such as "now-1h", or a date and time. A date and time that is cut short, such as
 * 2026-12, stands for the whole of that period.
 */
bool logsql_parse_time(struct span text, int64_t now, struct time_range *out);
/* Parses a duration, which needs a unit and may be negative. */
bool logsql_parse_duration(struct span text, int64_t *out);
/* Parses what follows "_time:", into a node that the parser's filter owns. */
int logsql_parse_time_filter(struct logsql_parser *parser, struct filter_node **out);
