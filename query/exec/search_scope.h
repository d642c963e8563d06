/*
 * A search scope tells where a query's stores are found, so that an answer can search them several times without
 * knowing the agent. The caller owns the index and the context. `add_stores` is called on the search's thread.
 */
#pragma once

#include "query/exec/search.h"

struct search_scope {
    struct index *index; /* may be NULL */
    /* Gives a search the stores that the query selects, as they are now. */
    int (*add_stores)(void *context, struct search *search, struct error *error);
    void *context;
};

/* Makes a search, runs it once and frees it. Returns the search's result, and notes any damage in `report`. */
int search_scope_run(const struct search_scope *scope, struct search_settings settings, uint64_t visible_serial,
                     struct search_report *report, struct error *error);
