/* Runs a query over several stores, merging their records into one order and showing each record once. */
#pragma once

#include "query/exec/scanner.h"
#include "query/pipes/hit.h"

struct search_settings {
    const struct query *query;
    struct scan_needs needs;
    struct index *index; /* may be NULL */
    /* Anything but 0 stops the search, which returns it. */
    int (*emit)(void *context, const struct hit *hit);
    void *context;
    struct search_guide guide;
    struct search_report *report; /* is added to */
};

struct search;

struct search *search_new(const struct search_settings *settings);
void search_free(struct search *search);
/* Takes over `volume`. It replaces one of the same name and kind. */
void search_add_store(struct search *search, const char *name, struct volume *volume);

/* Reports the answer as incomplete, as damage would. */
void search_note_missing(struct search *search, const char *reason);

/* Emits what matches up to `visible_serial`. A forward search can be run again, and then goes on from where it was. */
int search_run(struct search *search, uint64_t visible_serial, struct error *error);
/* Whether the query's limit has been reached. */
bool search_is_done(const struct search *search);
