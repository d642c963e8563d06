/*
 * Turns the tokens of one term into a node that the filter owns, giving `level`, `time` and `*` their special meanings.
 * Only parser.c uses it.
 */
#pragma once

#include "core/record/filter/lexer.h"

struct comparison {
    struct token key;
    enum filter_operator op;
    VECTOR(struct token) values; /* several after `in` */
};

int filter_text_term(struct filter *filter, struct lexer *lexer, const struct token *token, struct filter_node **out);
int filter_comparison_term(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                           struct filter_node **out);
