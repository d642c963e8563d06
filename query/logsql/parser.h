/*
 * The state of one LogsQL parse. It lives on the stack of logsql_compile, on whichever thread calls that.
 *
 * The parser is a recursive descent with a file for each part of the grammar. Each part reads from where the lexer
 * stands, and calls only parts that come later in this list: pipes, stats, filters, terms, times, matchers, lexer.
 */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/logsql/logsql.h"
#include "query/pipes/getter.h"

struct logsql_parser {
    struct lexer lexer;
    const struct logsql_options *options;
    struct logsql_traits *traits;
    struct query *query;
    struct pipeline *pipeline;
    struct filter *filter; /* the filter that is being built */
    size_t depth;
};

#define logsql_fail(parser, offset, ...) lexer_fail(&(parser)->lexer, offset, __VA_ARGS__)
