/*
 * A filter is an expression of routing or search (docs/query.md), compiled into a tree. The filter owns its nodes and
 * regexes. Matching never changes a filter, so threads may share it; each brings its own filter_scratch.
 */
#pragma once

#include "core/base/vector.h"
#include "core/record/field.h"
#include "core/record/filter/glob.h"
#include "core/record/filter/network.h"
#include "core/text/number.h"
#include "core/text/regex.h"

#define FILTER_MAX_SIZE (64 * KIB)
#define FILTER_MAX_DEPTH 100

enum filter_kind {
    FILTER_AND, /* with no children it matches every record */
    FILTER_OR,
    FILTER_NOT,
    FILTER_TEXT,
    FILTER_REGEX,
    FILTER_FIELD,
    FILTER_LEVEL,
    FILTER_TIME,
    FILTER_ANY_FIELD, /* tests as FILTER_FIELD does, but every field and the words of the message */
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

    struct glob *globs; /* FILTER_TEXT has one. FILTER_FIELD has its equal values, or one that its regex implies */
    size_t glob_count;
    const struct regex *regex;
    struct network *networks; /* those of the equal values that are networks; they are among the globs too */
    size_t network_count;

    struct field_name field;
    enum filter_operator comparison;
    struct rational number;
    /* How a value becomes the number to compare. NULL is number_parse, the only way that the index knows. */
    bool (*read_number)(struct span text, struct rational *out);
    enum quantity_kind quantity; /* if not QUANTITY_NONE, `number` is in seconds or bytes, and values have units */
    struct rational plain_unit;  /* the seconds or bytes that a value without a unit counts in; 0 if that is unknown */

    unsigned levels; /* a bit for each level that matches */

    enum filter_clock clock;
    int64_t earliest, latest; /* both included */
};

struct filter {
    struct filter_node *root; /* always a FILTER_AND */
    struct arena arena;
    VECTOR(struct regex *) regexes;
};

/* A directive is a `key=value` of a search, such as `limit=10`, that is no condition on a field. */
struct filter_directives {
    const char *const *keys; /* ends with NULL */
    int (*apply)(void *context, size_t key_index, struct span value, struct error *error);
    void *context;
    /* Optional: whether a key with this value is a condition on a field after all. */
    bool (*is_field)(size_t key_index, struct span value);
    const string_list *columns; /* optional: names that need no quotes, though they hold brackets */
};

/*
 * Compiles `text` into `out`, which starts zeroed and is to be freed either way. If `offset` is given, the
 * expression starts there and may stop at a `|`, to which it is moved. `directives` may be NULL.
 */
int filter_compile(struct span text, const struct filter_directives *directives, size_t *offset, struct filter *out,
                   struct error *error);

/* The functions from here to filter_require_time build a tree without parsing. */
struct filter_node *filter_new_node(struct filter *filter, enum filter_kind kind);
/* Compiles a regex as regex_compile does. The filter owns the result. */
int filter_new_regex(struct filter *filter, struct span pattern, unsigned flags, const struct regex **out,
                     size_t *fault, struct error *error);
/*
 * Makes a node that matches where a field equals `value`, in which a star is no wildcard. It copies the key and the
 * value.
 */
struct filter_node *filter_new_equality(struct filter *filter, struct span lower_key, struct span value);
void filter_add_child(struct filter_node *parent, struct filter_node *child);
/* Adds the condition that a time lies in a range. */
void filter_require_time(struct filter *filter, enum filter_clock clock, int64_t earliest, int64_t latest);
void filter_free(struct filter *filter);

/* The working memory of one thread that matches filters. It starts zeroed. */
struct filter_scratch {
    struct buffer value, folded;
    struct regex_matcher regex;
};

/* A regex that gives up counts as no match, and adds to `scratch->regex.gave_up`. */
bool filter_matches(const struct filter_node *node, const struct record *record, struct filter_scratch *scratch);
/* Whether matching the node reads a record's message, and whether it reads the attributes. */
bool filter_reads_message(const struct filter_node *node);
bool filter_reads_attrs(const struct filter_node *node);
void filter_scratch_free(struct filter_scratch *scratch);
