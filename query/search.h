/* Runs a query over several stores, merging their records into one order and showing each record once. */
#pragma once

#include "query/scanner.h"

struct hit {
    struct record record; /* with the texts that were asked for */
    const char *store;
    const struct chunk_id *origin;
    uint64_t weight; /* how many records it stands for: more than 1 only in a tally, which has just the level */
};

struct search_settings {
    const struct query *query;
    struct scan_needs needs;
    struct index *index; /* may be NULL */
    /* A negative errno stops the search, which returns it. */
    int (*emit)(void *context, const struct hit *hit);
    void *context;
};

struct search;

struct search *search_new(const struct search_settings *settings);
void search_free(struct search *search);
/* Takes over `volume`. It replaces one of the same name and kind. */
void search_add_store(struct search *search, const char *name, struct volume *volume);

/* Emits what matches up to `horizon`. A forward search can be run again, and then goes on from where it was. */
int search_run(struct search *search, uint64_t horizon, struct error *error);
/* Whether the query's limit has been reached. */
bool search_is_done(const struct search *search);
struct search_report *search_report(struct search *search);
