/*
 * Parses and evaluates arithmetic and functions over a row's fields, for `eval` and for LogsQL's `math`. The pipeline
 * owns its expressions. They hold working buffers, so only the pipeline's thread may evaluate them.
 */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/pipes/getter.h"

struct expression;

/* Parses an expression over the rows that leave the pipeline's last stage so far. */
int expression_parse(struct lexer *lexer, struct pipeline *pipeline, struct expression **out);
struct expression *expression_of_field(struct pipeline *pipeline, struct getter *field);
/* The value lasts as long as the row, and until the next call. */
struct value expression_evaluate(const struct expression *expression, const struct hit *row);

/* Makes a getter for `name`. In the native language it fails if the rows are a table without such a column. */
int expression_resolve(struct lexer *lexer, struct pipeline *pipeline, const struct token *name, struct getter **out);
