/* Parses LogsQL's `stats` pipe, and adds it to the parser's pipeline. */
#pragma once

#include "query/logsql/parser.h"

/* Parses what follows the word "stats". */
int logsql_parse_stats(struct logsql_parser *parser);
bool logsql_is_stats_function(struct span name);
