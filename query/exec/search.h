/*
 * A search finds the records that match a query's filter in several stores. A planner for each store yields blocks, the
 * scan pool decodes them, and the search merges the matches by serial, so that a record of several stores is emitted
 * once. The query's pipes are left to answer.h.
 *
 * A search owns its volumes, planners and pool. All that the settings point to must outlive it. It runs, and calls
 * `emit`, on a command's main thread or on a request's THREAD_QUERY.
 */
#pragma once

#include "query/exec/scanner.h"
#include "query/pipes/hit.h"

struct search_settings {
    const struct query *query;
    struct scan_needs needs;
    struct index *index; /* may be NULL */
    /* Receives each match. Any result but 0 stops the search, and search_run returns that result. */
    int (*emit)(void *context, const struct hit *hit);
    void *context;
    struct search_guide guide;
    struct search_report *report; /* the search adds its counts and warnings to this */
};

struct search;

struct search *search_new(const struct search_settings *settings);
void search_free(struct search *search);
/* Takes ownership of `volume`. It replaces the volume of a store that has the same name and durability. */
void search_add_store(struct search *search, const char *name, struct volume *volume);

/* Reports the answer as incomplete, as damage would. */
void search_note_missing(struct search *search, const char *reason);

/* Emits the matches up to `visible_serial`. A forward search can be run again, and then goes on where it ended. */
int search_run(struct search *search, uint64_t visible_serial, struct error *error);
/* Whether the query's limit has been reached. */
bool search_is_done(const struct search *search);
