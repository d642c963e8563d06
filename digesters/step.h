/* The digesters that a configuration lists. They run in order, after level and timestamp. */
#pragma once

#include "core/record/filter/filter.h"
#include "core/runtime/options.h"
#include "digesters/secrets/finder.h"

/* One digester with its settings. Each kind uses those that its options name. */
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

/* For one thread. Set the first two for each batch; the rest starts zeroed. */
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
    /* Changes the records in place, and leaves those that are kept at the front. Returns how many they are. */
    size_t (*run)(const struct step *step, struct record *records, size_t count, struct step_context *context);
};

/* Ends with NULL. */
extern const struct step_kind *const step_kinds[];
extern const struct step_kind regex_step, redact_step, drop_step;

/* Compiles `pattern` into `regex`. */
int step_compile_pattern(struct step *step, struct error *error);
size_t step_list_run(const step_list *steps, struct record *records, size_t count, struct step_context *context);
void step_list_free(step_list *steps);
void step_context_free(struct step_context *context);
bool step_list_equal(const step_list *a, const step_list *b);
