/* What the parsers of the native pipes share. */
#pragma once

#include "query/pipes/pipes.h"
#include "query/plan/query.h"

#define NATIVE_MAX_ITEMS 100

struct native_parser {
    struct lexer *lexer;
    struct query *query;
    struct pipeline *pipeline;
    /* The lists of the pipe at hand. */
    getter_list fields;
    sort_key_list keys;
    struct stats_spec stats;
    size_t items;
};

/* Items have commas or just spaces between them. */
bool native_has_more(struct lexer *lexer);
int native_take_name(struct native_parser *parser, const char *what, struct token *out);
int native_take_field(struct native_parser *parser, struct getter **out);
/* What follows "stats". */
int native_parse_stats(struct native_parser *parser);
