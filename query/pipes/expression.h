/* Arithmetic and functions over a row's fields, for `eval` and for LogsQL's `math`. */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/pipes/getter.h"

struct expression;

/* It lasts as long as the pipeline, and is for the rows after that one's stages so far. */
int expression_parse(struct lexer *lexer, struct pipeline *pipeline, struct expression **out);
struct expression *expression_of_field(struct pipeline *pipeline, struct getter *field);
/* The value lasts as long as the row, and until the next call. */
struct value expression_evaluate(const struct expression *expression, const struct hit *row);

/* Makes a getter. In the native language it fails for a column that a table does not have. */
int expression_resolve(struct lexer *lexer, struct pipeline *pipeline, const struct token *name, struct getter **out);
