/* A search as it was typed, compiled: the filter, the directives that steer it, and its pipes. */
#pragma once

#include "core/record/filter/filter.h"
#include "query/pipes/pipeline.h"

struct serial_range {
    uint64_t first, last; /* both included; empty if first > last */
};

struct query {
    struct filter filter;
    string_list stores; /* none means all */
    struct serial_range serials;
    uint64_t limit; /* UINT64_MAX for none */
    bool is_reverse;
    uint64_t stated_limit; /* of limit=, which `limit` may not be any more */
    bool depends_on_order; /* a pipe picks rows by their place */
    bool has_start;        /* a directive bounds how far back it looks */
    uint64_t resume_after; /* when it is in the order of `time`: the serial to go on from; else 0 */
    struct pipeline pipeline;

    /* For the caller to set: how many records of the same source to show around each match. */
    uint64_t context_before, context_after;
};

/* What a caller adds to the text. Zeroed, it adds nothing. */
struct query_options {
    const struct time_range *times; /* of `time`; may be NULL */
    bool is_only_filter;            /* its pipes are checked and then left out, and so are its order and limit */
    bool prefers_newest;            /* unless the text orders them, records come newest first */
    uint64_t limit;                 /* on the results */
    uint64_t after;                 /* as after= */
};

/* `out` starts zeroed, and is to be freed either way. */
int query_compile(struct span text, const struct query_options *options, struct query *out, struct error *error);
/* For another parser: a query that finds everything. */
void query_init(struct query *query, enum dialect dialect);
void query_free(struct query *query);

/* Drops the pipes, the order and the limit. */
void query_keep_only_filter(struct query *query);
bool query_selects_store(const struct query *query, const char *name);
/* Keeps the rows whose time is the latest, and has them come newest first. */
void query_keep_newest(struct query *query, uint64_t count);
/* Adds a slice of the results so far, and lets the search end early where it can. */
void query_add_slice(struct query *query, uint64_t skip, uint64_t limit);

/* 0, or the negative errno that it was called off with. Any thread may ask. */
static inline int query_cancelled(const struct query *query) {
    return pipeline_cancelled(&query->pipeline);
}
