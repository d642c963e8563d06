#include "digesters/step.h"

#include "core/base/assert.h"

const struct step_kind *const step_kinds[] = { &regex_step, &redact_step, &drop_step, NULL };

int step_compile_pattern(struct step *step, struct error *error) {
    if (!step->pattern || !*step->pattern)
        return error_set(error, -EINVAL, "it needs a `pattern:`; put a regular expression in single quotes");
    size_t fault;
    int status = regex_compile(span_of(step->pattern), 0, &step->regex, &fault, error);
    if (status < 0)
        error_point_at(error, span_of(step->pattern), fault);
    return status;
}

size_t step_list_run(const step_list *steps, struct record *records, size_t count, struct step_context *context) {
    ASSERT(context->arena);
    VECTOR_EACH (step, steps) {
        size_t kept = step->kind->run(step, records, count, context);
        ASSERT(kept <= count);
        count = kept;
    }
    return count;
}

bool step_list_equal(const step_list *a, const step_list *b) {
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->items[i].kind != b->items[i].kind ||
            !options_equal(a->items[i].kind->options, &a->items[i], &b->items[i]))
            return false;
    return a->count == b->count;
}

void step_list_free(step_list *steps) {
    VECTOR_EACH (step, steps) {
        options_free(step->kind->options, step);
        secret_names_free(&step->secret_names);
        regex_free(step->regex);
        filter_free(&step->filter);
    }
    VECTOR_FREE(steps);
}

void step_context_free(struct step_context *context) {
    filter_scratch_free(&context->scratch);
    buffer_free(&context->attrs);
    buffer_free(&context->text);
    buffer_free(&context->pair);
}
