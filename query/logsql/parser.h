/* What the parts of the LogsQL parser share. */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/logsql/logsql.h"
#include "query/pipes/pipes.h"

#define LOGSQL_MAX_ITEMS 100

struct logsql_parser {
    struct lexer lexer;
    const struct logsql_options *options;
    struct logsql_traits *traits;
    struct query *query;
    struct pipeline *pipeline;
    struct filter *filter; /* the one that is being built */
    size_t depth;
};

#define logsql_fail(parser, offset, ...) lexer_fail(&(parser)->lexer, offset, __VA_ARGS__)

/* lexer.c */

/* A copy with spaces for its comments. */
struct span logsql_without_comments(struct arena *arena, struct span text);
/* Takes a quoted string, or the text up to a space or one of `stops`, and fails if there is none. */
int logsql_take_token(struct logsql_parser *parser, const char *stops, const char *what, struct token *out);
/* Takes these bytes if they come next. */
bool logsql_take(struct logsql_parser *parser, const char *symbol);
/* The same for a word, in any case, that stands alone. */
bool logsql_take_keyword(struct logsql_parser *parser, const char *keyword);
bool logsql_at_keyword(struct logsql_parser *parser, const char *keyword);
int logsql_expect(struct logsql_parser *parser, const char *symbol);
int logsql_take_name(struct logsql_parser *parser, struct span *out);
int logsql_take_field(struct logsql_parser *parser, struct getter **out);
int logsql_take_count(struct logsql_parser *parser, uint64_t *out);
/* Calls `take` for each item of a list with commas. The brackets around it may be left out, unless it needs them. */
int logsql_take_list(struct logsql_parser *parser, bool needs_brackets,
                     int (*take)(struct logsql_parser *parser, void *list), void *list);

/* matchers.c. A field's name is empty for the message. A field that a row does not have counts as empty. */

enum logsql_match {
    MATCH_PHRASE,
    MATCH_COMMON_CASE, /* a phrase of ASCII */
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
    const struct token *texts; /* any of them for MATCH_EXACT, all in order for MATCH_SEQUENCE, and else just one */
    size_t count;
    bool ignores_case;
};

int logsql_match_text(struct logsql_parser *parser, const struct logsql_test *test, struct filter_node **out);
struct filter_node *logsql_match_number(struct logsql_parser *parser, struct span field,
                                        enum filter_operator comparison, struct rational number);
struct filter_node *logsql_negate(struct logsql_parser *parser, struct filter_node *node);

/* Each of these reads from where the lexer stands. */

/* filters.c: up to a | or a ) that it has not opened. `out` starts zeroed, or has a root that it adds to. */
int logsql_parse_filter(struct logsql_parser *parser, struct filter *out);
/* terms.c: one condition on a field, without its name. */
int logsql_parse_term(struct logsql_parser *parser, struct span field, struct filter_node **out);
/* terms.c: what follows a {. */
int logsql_parse_selector(struct logsql_parser *parser, struct filter_node **out);
/* times.c: what follows "_time:". */
int logsql_parse_time_filter(struct logsql_parser *parser, struct filter_node **out);
/* stats.c: what follows "stats". */
int logsql_parse_stats(struct logsql_parser *parser);
bool logsql_is_stats_function(struct span name);
/* pipes.c: from a | to the end. */
int logsql_parse_pipes(struct logsql_parser *parser);
bool logsql_is_pipe_name(struct span name);
