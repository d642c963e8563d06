/*
 * A step is one digester that a configuration lists, such as `regex`, `redact` or `drop`. Steps run in order over a
 * batch's records, after the level and the time have been filled in. A new kind of step is one file and a row in
 * `step_kinds`.
 *
 * The configuration owns the steps, and running one does not change it. Working memory is in a `step_context`, which
 * belongs to one thread. Text that a step makes goes into the arena of the records' batch.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "core/runtime/options.h"
#include "digesters/secrets/finder.h"

/* One digester with its settings. Each kind uses only the members that its options name or that it compiles. */
struct step {
    const struct step_kind *kind;
    char *pattern, *field, *replacement, *expression;
    string_list fields;
    secret_name_list secret_names;
    struct regex *regex;
    struct filter filter;
    struct field_name name;
};

typedef VECTOR(struct step) step_list;

/* Working memory for running steps. Set `arena` and `max_size` for each batch; the rest starts zeroed. */
struct step_context {
    struct arena *arena; /* of the records' batch */
    size_t max_size;     /* text may grow a little past this, and the record is then marked as truncated */
    struct filter_scratch scratch;
    struct buffer attrs, text, pair;
};

struct step_kind {
    const char *name;
    const struct option_spec *options;
    int (*compile)(struct step *step, struct error *error);
    /* Changes the records in place, moves those that it keeps to the front, and returns how many it kept. */
    size_t (*run)(const struct step *step, struct record *records, size_t count, struct step_context *context);
};

/* Every kind of step. The list ends with NULL. */
extern const struct step_kind *const step_kinds[];
extern const struct step_kind regex_step, redact_step, drop_step;

/* Compiles `pattern` into `regex`. */
int step_compile_pattern(struct step *step, struct error *error);
size_t step_list_run(const step_list *steps, struct record *records, size_t count, struct step_context *context);
void step_list_free(step_list *steps);
void step_context_free(struct step_context *context);
bool step_list_equal(const step_list *a, const step_list *b);
