/* Takes the tokens, names and lists of LogsQL from the parser's text. Strings are quoted as in Go. */
#pragma once

#include "query/logsql/parser.h"

#define LOGSQL_MAX_ITEMS 100

/* Returns a copy of `text` in which comments are replaced by spaces, so that offsets stay the same. */
struct span logsql_without_comments(struct arena *arena, struct span text);
/* Takes a quoted string, or the text up to a space or one of `stops`, and fails if there is none. */
int logsql_take_token(struct logsql_parser *parser, const char *stops, const char *what, struct token *out);
/* Takes `symbol` if it comes next. */
bool logsql_take(struct logsql_parser *parser, const char *symbol);
/* Takes `keyword` if it comes next as a whole word, in upper or lower case. */
bool logsql_take_keyword(struct logsql_parser *parser, const char *keyword);
bool logsql_at_keyword(struct logsql_parser *parser, const char *keyword);
int logsql_expect(struct logsql_parser *parser, const char *symbol);
int logsql_take_name(struct logsql_parser *parser, struct span *out);
int logsql_take_field(struct logsql_parser *parser, struct getter **out);
int logsql_take_count(struct logsql_parser *parser, uint64_t *out);
/* Calls `take` for each item of a list with commas. The list's brackets are optional unless `needs_brackets`. */
int logsql_take_list(struct logsql_parser *parser, bool needs_brackets,
                     int (*take)(struct logsql_parser *parser, void *list), void *list);
