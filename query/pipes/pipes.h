/*
 * The pipes that both languages are built from. Each pipe_ function appends stages to a pipeline, which owns them, on
 * the thread that is building it. A getter or expression describes the rows at one point of the pipeline, so it has to
 * be made just before the pipe that uses it is added.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "query/pipes/expression.h"

typedef VECTOR(struct getter *) getter_list;

/* Keeps the rows that match. It takes ownership of the filter, which sees `parts` as if they were attributes. */
void pipe_where(struct pipeline *pipeline, struct filter *filter, const getter_list *parts);
/* Passes over `skip` rows and hands on the next `limit`. */
void pipe_slice(struct pipeline *pipeline, uint64_t skip, uint64_t limit);

/* Keeps the first row for each combination of the fields' values. */
void pipe_dedup(struct pipeline *pipeline, const getter_list *fields);

/* Turns the rows into a table with just these columns. */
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

/* Sorts the rows, and keeps equal ones in their order. If a slice follows, the sort holds only the rows it needs. */
void pipe_sort(struct pipeline *pipeline, const sort_key_list *keys);
void pipe_sort_by(struct pipeline *pipeline, struct span name, bool is_descending);
void pipe_reverse(struct pipeline *pipeline);
/* If the last pipe is a sort, tells it that only its first `count` rows are needed. */
void pipe_limit_sort(struct pipeline *pipeline, uint64_t count);

enum aggregate_kind {
    AGGREGATE_COUNT, /* counts rows, or with a field, the rows that have a value */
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
    struct rational parameter; /* for a quantile, its fraction from 0 to 1; for a rate, the seconds to divide by */
    struct filter condition;   /* has no root if all rows count */
    struct span name;
};

/* Whether `number` is from 0 to 1, as the parameter of a quantile must be. */
static inline bool aggregate_is_fraction(struct rational number) {
    return rational_sign(number) >= 0 && rational_compare(number, rational_of_unsigned(1)) <= 0;
}

struct grouping {
    struct getter *field;
    struct rational width, offset; /* of the bins, if `width` is not zero; for a time, in nanoseconds */
    bool is_time;
};

struct stats_spec {
    VECTOR(struct grouping) groupings;
    VECTOR(struct aggregate) aggregates;
    bool needs_values; /* a row without any of the grouping fields is left out */
};

/* Gives a row for each group, sorted by the groups' values. It takes ownership of the spec's contents. */
void pipe_stats(struct pipeline *pipeline, struct stats_spec *spec);
void stats_spec_free(struct stats_spec *spec);
/* Gives the most frequent combinations of the fields' values, with their counts in the column `count_name`. */
void pipe_top(struct pipeline *pipeline, const getter_list *fields, uint64_t limit, struct span count_name,
              bool needs_values);

/* Gives a table of the field's patterns, the most frequent first, with the columns count, level and pattern. */
void pipe_patterns(struct pipeline *pipeline, struct getter *field);
/* Gives a table of the rows' field names, the most frequent first, with the columns field and count. */
void pipe_field_names(struct pipeline *pipeline);
/* Gives the `limit` most frequent values of `field`. If `field` is empty, it does what pipe_field_names does. */
void pipe_describe(struct pipeline *pipeline, struct span field, uint64_t limit);
