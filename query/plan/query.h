/*
 * The plan of a query: a filter that chooses records, the stores, serials and order to search, and a pipeline that
 * works on the matches. query/native and query/logsql compile their text into it, and query/exec runs it. The plan
 * parses nothing.
 *
 * A query owns its filter, store names and pipeline. One thread at a time builds and runs it. During a search the
 * THREAD_SCAN helpers read its filter, limit and direction, so those must not change then.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "query/pipes/pipeline.h"

struct serial_range {
    uint64_t first, last; /* both included; empty if first > last */
};

struct query {
    struct filter filter;
    string_list stores; /* the stores to search; an empty list means all */
    struct serial_range serials;
    uint64_t limit; /* how many matches the search hands to the pipes; UINT64_MAX for all */
    bool is_reverse;
    uint64_t stated_limit;     /* what limit= said; `limit` may since have shrunk, or become a pipe */
    bool depends_on_order;     /* a pipe picks rows by their position, as `head` does */
    bool has_start;            /* a directive bounds how far back the search looks */
    uint64_t resume_after;     /* for results in the order of `time`: the serial to go on after; else 0 */
    bool is_newest_first;      /* reverse=true was stated; `is_reverse` may since have been turned by a pipe */
    struct span text;          /* a native query as it was typed, in the filter's arena */
    struct span last;          /* the value of last=, in the filter's arena; empty if there is none */
    struct time_range written; /* the range of write_time that last=, start= and end= give */
    struct pipeline pipeline;

    /* For the caller to set: how many records of the same source to show around each match. */
    uint64_t context_before, context_after;
};

/* Makes a query that finds every record, for a compiler or a caller to narrow. */
void query_init(struct query *query, enum dialect dialect);
void query_free(struct query *query);

/* Drops the pipes, the order and the limit. */
void query_keep_only_filter(struct query *query);
bool query_selects_store(const struct query *query, const char *name);
/* Keeps the `count` rows with the latest time, and puts them newest first. */
void query_keep_newest(struct query *query, uint64_t count);
/* Keeps the last `count` rows of the pipes, or the first if they are records that come newest first. */
void query_keep_last(struct query *query, uint64_t count);
/* Adds a slice of the results so far, and lets the search end early where it can. */
void query_add_slice(struct query *query, uint64_t skip, uint64_t limit);

/* Returns 0, or the negative errno that the query was cancelled with. Any thread may ask. */
static inline int query_cancelled(const struct query *query) {
    return pipeline_cancelled(&query->pipeline);
}
