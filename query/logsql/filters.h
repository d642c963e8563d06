/* Parses a LogsQL filter: conditions that are joined by AND, OR and NOT. */
#pragma once

#include "query/logsql/parser.h"

/* Parses up to a | or a ) that the filter has not opened. `out` starts zeroed, or has a root that is added to. */
int logsql_parse_filter(struct logsql_parser *parser, struct filter *out);
