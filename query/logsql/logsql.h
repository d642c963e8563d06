/*
 * Compiles the core of LogsQL, the query language of VictoriaLogs (docs/api.md), into the same plan as the native
 * language. The caller owns the resulting query. Compiling keeps no state, so any thread may do it.
 */
#pragma once

#include "query/logsql/times.h"
#include "query/plan/query.h"

struct logsql_options {
    int64_t now;                      /* what `_time:5m` counts back from */
    struct time_range times;          /* the range that `_time` must lie in */
    const string_list *extra_filters; /* each in LogsQL, or a JSON object of fields and their values; may be NULL */
    bool is_only_filter;              /* the pipes are checked and then left out */
    bool is_endless;                  /* `_time:5m` has no end, as for a live tail */
    int64_t step, step_offset;        /* with a step, every `stats` also groups `_time` into such bins */
};

/* What a caller has to know about a compiled query before it adds pipes of its own. */
struct logsql_traits {
    bool has_stats;
    size_t groupings;         /* how many fields the last `stats` groups by */
    struct span cutting_pipe; /* the name of a pipe that orders rows or picks them by position; or empty */
};

/*
 * The caller frees `out` with query_free, even after an error. An unsupported feature fails like a syntax error, with a
 * message that names the feature.
 */
int logsql_compile(struct span text, const struct logsql_options *options, struct query *out,
                   struct logsql_traits *traits, struct error *error);
/*
 * Keeps the newest `limit` results, oldest first. If the query has an order of its own or no `_time`, it keeps the
 * first results instead.
 */
void logsql_add_limit(struct query *query, const struct logsql_traits *traits, uint64_t limit);
