/* Each function adds a pipe to the end of a pipeline. Getters and expressions are made just before, for the same rows.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "query/pipes/expression.h"

typedef VECTOR(struct getter *) getter_list;

/* Takes over the filter, which sees `parts` as if they were attributes. */
void pipe_where(struct pipeline *pipeline, struct filter *filter, const getter_list *parts);
/* Passes over `skip` rows and hands on the next `limit`. */
void pipe_slice(struct pipeline *pipeline, uint64_t skip, uint64_t limit);

/* The first row for each combination of the fields' values. */
void pipe_dedup(struct pipeline *pipeline, const getter_list *fields);

/* A table of just these. */
void pipe_fields(struct pipeline *pipeline, const getter_list *getters);
/* Sets one field, and keeps the others. */
void pipe_assign(struct pipeline *pipeline, struct span name, struct expression *expression);
void pipe_drop(struct pipeline *pipeline, struct span name);
void pipe_copy(struct pipeline *pipeline, struct getter *field, struct span name);
void pipe_rename(struct pipeline *pipeline, struct getter *field, struct span name);

struct sort_key {
    struct getter *field;
    bool is_descending;
};

typedef VECTOR(struct sort_key) sort_key_list;

/* Keeps the order of rows that are equal. A slice right after it tells it how few rows it has to hold. */
void pipe_sort(struct pipeline *pipeline, const sort_key_list *keys);
void pipe_sort_by(struct pipeline *pipeline, struct span name, bool is_descending);
void pipe_reverse(struct pipeline *pipeline);
/* For pipe_slice: if the last pipe is a sort, only so many of its rows are needed. */
void pipe_limit_sort(struct pipeline *pipeline, uint64_t count);

enum aggregate_kind {
    AGGREGATE_COUNT, /* of rows, or with a field, of its values */
    AGGREGATE_COUNT_EMPTY,
    AGGREGATE_DISTINCT,
    AGGREGATE_SUM,
    AGGREGATE_AVERAGE,
    AGGREGATE_MINIMUM,
    AGGREGATE_MAXIMUM,
    AGGREGATE_MEDIAN,
    AGGREGATE_QUANTILE,
    AGGREGATE_FIRST,
    AGGREGATE_LAST,
    AGGREGATE_RATE,
};

struct aggregate {
    enum aggregate_kind kind;
    struct getter *field;      /* NULL for a count of rows, or a rate */
    struct rational parameter; /* a quantile's, from 0 to 1; the seconds that a rate is over */
    struct filter condition;   /* has no root if all rows count */
    struct span name;
};

/* Whether it can be the parameter of a quantile. */
static inline bool aggregate_is_fraction(struct rational number) {
    return rational_sign(number) >= 0 && rational_compare(number, rational_of_unsigned(1)) <= 0;
}

struct grouping {
    struct getter *field;
    struct rational width, offset; /* of its bins, if it has a width; for a time, in nanoseconds */
    bool is_time;
};

struct stats_spec {
    VECTOR(struct grouping) groupings;
    VECTOR(struct aggregate) aggregates;
    bool needs_values; /* a row without any of the grouping fields is left out */
};

/* A row for each group, in the order of the groups. It takes over the spec's contents. */
void pipe_stats(struct pipeline *pipeline, struct stats_spec *spec);
void stats_spec_free(struct stats_spec *spec);
/* The most frequent combinations of the fields' values, with their counts in the column `count_name`. */
void pipe_top(struct pipeline *pipeline, const getter_list *fields, uint64_t limit, struct span count_name,
              bool needs_values);

/* The columns count, level and pattern, the most frequent first. */
void pipe_patterns(struct pipeline *pipeline, struct getter *field);
/* The columns field and count, the most frequent first. */
void pipe_field_names(struct pipeline *pipeline);
/* Those, or if a field is named, its `limit` most frequent values. */
void pipe_describe(struct pipeline *pipeline, struct span field, uint64_t limit);
