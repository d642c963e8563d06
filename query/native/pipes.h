/* The pipes of the native language (docs/query.md). */
#pragma once

#include "core/record/filter/lexer.h"
#include "query/plan/query.h"

/* Parses from a `|` to the end. */
int native_pipes_parse(struct lexer *lexer, struct query *query);
