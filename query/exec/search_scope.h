/* The stores that a query is put to. */
#pragma once

#include "query/exec/search.h"

struct search_scope {
    struct index *index; /* may be NULL */
    /* Gives a search the stores that the query selects, as they are now. */
    int (*add_stores)(void *context, struct search *search, struct error *error);
    void *context;
};

/* Makes a search, runs it once and frees it. It returns what the search does; what was damaged goes into `report`. */
int search_scope_run(const struct search_scope *scope, struct search_settings settings, uint64_t visible_serial,
                     struct search_report *report, struct error *error);
