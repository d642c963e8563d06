/* The `drop` digester, which leaves out the records that match a filter. */
#include "digesters/step.h"

static const struct option_spec options[] = {
    { .key = "filter",
      .type = OPTION_STRING,
      .offset = offsetof(struct step, expression),
      .help = "Which records to drop" },
    { 0 },
};

static int compile(struct step *step, struct error *error) {
    if (!step->expression || !span_trim(span_of(step->expression)).size)
        return error_set(error, -EINVAL, "it needs a `filter:`, such as level=debug");
    return filter_compile(span_of(step->expression), NULL, NULL, &step->filter, error);
}

static size_t run(const struct step *step, struct record *records, size_t count, struct step_context *context) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        /* Under a NOT, a regex that gives up makes the filter match. A record is not dropped on such a guess. */
        uint64_t gave_up = context->scratch.regex.gave_up;
        if (!filter_matches(step->filter.root, &records[i], &context->scratch) ||
            context->scratch.regex.gave_up != gave_up)
            records[kept++] = records[i];
    }
    return kept;
}

const struct step_kind drop_step = { "drop", options, compile, run };
