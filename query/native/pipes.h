/*
 * Parses the pipes of the native language (docs/query.md) into stages of a query's pipeline, which owns them. It runs
 * on the thread that compiles the query.
 */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/plan/query.h"

/* Parses from the first `|` to the end of the text. */
int native_pipes_parse(struct lexer *lexer, struct query *query);
