/*
 * The expression language of routing and search (docs/query.md), compiled into a tree. A compiled filter never
 * changes, so threads may share it; each brings its own scratch.
 */
#pragma once

#include "core/fields/field.h"
#include "core/filter/glob.h"
#include "core/regex.h"
#include "core/vector.h"

#define FILTER_MAX_SIZE (64 * KIB)
#define FILTER_MAX_DEPTH 100

enum filter_kind {
    FILTER_AND, /* with no children: everything */
    FILTER_OR,
    FILTER_NOT,
    FILTER_TEXT,
    FILTER_REGEX,
    FILTER_FIELD,
    FILTER_LEVEL,
    FILTER_TIME,
};

enum filter_operator {
    FILTER_EQUAL,
    FILTER_NOT_EQUAL,
    FILTER_MATCHES,
    FILTER_NOT_MATCHES,
    FILTER_LESS,
    FILTER_AT_MOST,
    FILTER_GREATER,
    FILTER_AT_LEAST,
};

enum filter_clock {
    FILTER_EVENT_TIME, /* source_time, else ingest_time */
    FILTER_SOURCE_TIME,
    FILTER_INGEST_TIME,
    FILTER_WRITE_TIME,
};

struct filter_node {
    enum filter_kind kind;
    struct filter_node *children, *next;

    struct glob *globs; /* text: one; field: the values that count as equal */
    size_t glob_count;
    const struct regex *regex;

    struct field_name field;
    enum filter_operator comparison;
    long double number;

    unsigned levels; /* a bit for each level that matches */

    enum filter_clock clock;
    int64_t earliest, latest; /* both included */
};

struct filter {
    struct filter_node *root; /* always a FILTER_AND */
    struct arena arena;
    VECTOR(struct regex *) regexes;
};

/* A `key=value` of a search, such as `limit=10`, that is no condition on a field. */
struct filter_directives {
    const char *const *keys; /* ends with NULL */
    int (*apply)(void *context, size_t key_index, struct span value, struct error *error);
    void *context;
};

/*
 * Compiles `text` into `out`, which starts zeroed and is to be freed either way. If `end` is given, the expression
 * may stop at a `|`, whose offset it gets. `directives` may be NULL.
 */
int filter_compile(struct span text, const struct filter_directives *directives, size_t *end, struct filter *out,
                   struct error *error);
/* Adds the condition that a time lies in a range. */
void filter_require_time(struct filter *filter, enum filter_clock clock, int64_t earliest, int64_t latest);
void filter_free(struct filter *filter);

/* Starts zeroed. */
struct filter_scratch {
    struct buffer value, folded;
    struct regex_matcher regex;
};

bool filter_matches(const struct filter_node *node, const struct record *record, struct filter_scratch *scratch);
/* Whether it looks at a record's message, and at its attributes. */
bool filter_reads_message(const struct filter_node *node);
bool filter_reads_attrs(const struct filter_node *node);
void filter_scratch_free(struct filter_scratch *scratch);
