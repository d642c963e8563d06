/*
 * Finds the context of each match: the records before and after it that have the same source
 * (core/record/stream_field.h), whatever their time and text. It runs on the answer's thread, and keeps nothing after
 * it returns.
 */
#pragma once

#include "query/exec/search_scope.h"

/* Emits the matches of the settings' query with their context, each record once. */
int context_search(const struct search_scope *scope, const struct search_settings *settings, uint64_t visible_serial,
                   struct error *error);
