/* Parses LogsQL's pipes, and adds them to the parser's pipeline. The `stats` pipe is in query/logsql/stats.h. */
#pragma once

#include "query/logsql/parser.h"

/* Parses from the first | to the end of the text. */
int logsql_parse_pipes(struct logsql_parser *parser);
bool logsql_is_pipe_name(struct span name);
