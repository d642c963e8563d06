/*
 * Turns LogsQL's conditions into nodes of the parser's filter, which owns them. An empty field name stands for the
 * message, and a field that a row does not have counts as empty.
 *
 * LogsQL's rules of case and of words are written as a regular expression. A looser native condition goes beside the
 * expression wherever there is one, since the index and the word filters can serve only native conditions.
 */
#pragma once

#include "query/logsql/parser.h"

enum logsql_match {
    MATCH_PHRASE,
    MATCH_COMMON_CASE, /* an ASCII phrase whose capitals may be small, or that is all in capitals */
    MATCH_PREFIX,
    MATCH_SUBSTRING,
    MATCH_EXACT,
    MATCH_EXACT_PREFIX,
    MATCH_REGEX,
    MATCH_WHOLE_REGEX,
    MATCH_SEQUENCE,
};

typedef VECTOR(struct token) token_list;

struct logsql_test {
    struct span field;
    enum logsql_match match;
    const struct token *texts; /* MATCH_EXACT needs any of these, MATCH_SEQUENCE all in order; others have one */
    size_t count;
    bool ignores_case;
};

int logsql_match_text(struct logsql_parser *parser, const struct logsql_test *test, struct filter_node **out);
struct filter_node *logsql_match_number(struct logsql_parser *parser, struct span field,
                                        enum filter_operator comparison, struct rational number);
struct filter_node *logsql_negate(struct logsql_parser *parser, struct filter_node *node);
