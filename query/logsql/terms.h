/* Parses the single conditions of a LogsQL filter, into nodes that the parser's filter owns. */
#pragma once

#include "query/logsql/parser.h"

/* Parses the phrase, comparison or function that follows a field's name. `field` is empty for the message. */
int logsql_parse_term(struct logsql_parser *parser, struct span field, struct filter_node **out);
/* Parses a stream selector, such as {app="nginx"}, from after its opening brace. */
int logsql_parse_selector(struct logsql_parser *parser, struct filter_node **out);
