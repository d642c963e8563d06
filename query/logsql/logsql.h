/* The core of VictoriaLogs' query language (docs/api.md), compiled into the same plan as the native one. */
#pragma once

#include "query/logsql/times.h"
#include "query/plan/query.h"

struct logsql_options {
    int64_t now;                      /* what `_time:5m` counts back from */
    struct time_range times;          /* of `_time` */
    const string_list *extra_filters; /* each in LogsQL, or a JSON object of fields and their values; may be NULL */
    bool is_only_filter;              /* its pipes are checked and then left out */
    bool is_endless;                  /* `_time:5m` has no end, as for a live tail */
    int64_t step, step_offset;        /* with a step, every `stats` also groups by so much of `_time` */
};

/* What a caller has to know before it adds to the pipes. */
struct logsql_traits {
    bool has_stats;
    size_t groupings;         /* of the last `stats` */
    struct span cutting_pipe; /* the name of one that orders the rows, or picks some by their place; or empty */
};

/* `out` is to be freed either way. What is not supported fails like what is wrong, and is named. */
int logsql_compile(struct span text, const struct logsql_options *options, struct query *out,
                   struct logsql_traits *traits, struct error *error);
/* Keeps the newest results, oldest first; or the first, if the query has an order of its own or no `_time`. */
void logsql_add_limit(struct query *query, const struct logsql_traits *traits, uint64_t limit);
