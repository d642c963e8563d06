/* The `regex` digester, which makes attributes of a regular expression's named groups. */
#include "digesters/step.h"

struct extraction {
    const struct step *step;
    struct record *record;
    struct step_context *context;
};

static const struct option_spec options[] = {
    { .key = "pattern",
      .type = OPTION_STRING,
      .offset = offsetof(struct step, pattern),
      .help = "PCRE2 with named groups, such as `user=(?<user>\\w+)`" },
    { .key = "field",
      .type = OPTION_STRING,
      .offset = offsetof(struct step, field),
      .help = "Match this field instead of the message" },
    { 0 },
};

static int compile(struct step *step, struct error *error) {
    int status = step_compile_pattern(step, error);
    if (status == 0 && !regex_name_count(step->regex))
        return error_set(error, -EINVAL, "the pattern has no named group; write one like (?<user>\\w+)");
    for (char *c = step->field; c && *c; c++)
        *c = ascii_lower(*c);
    if (step->field)
        step->name = field_name_of(span_of(step->field));
    return status;
}

static bool extract(void *state, struct span text) {
    const struct extraction *job = state;
    struct regex_matcher *matcher = &job->context->scratch.regex;
    if (!regex_search(job->step->regex, text, matcher))
        return false;
    for (size_t i = 0; i < regex_name_count(job->step->regex); i++) {
        struct span name, value;
        if (!regex_named_group(job->step->regex, matcher, i, text, &name, &value))
            continue;
        attrs_append_string(&job->context->attrs, name, value);
        if (span_equal(name, SPAN("level")) && level_from_word(value) != LEVEL_UNKNOWN)
            job->record->level = level_from_word(value);
    }
    return true;
}

static size_t run(const struct step *step, struct record *records, size_t count, struct step_context *context) {
    for (struct record *record = records; record < records + count; record++) {
        struct extraction job = { step, record, context };
        context->attrs.size = 0;
        regex_begin_record(&context->scratch.regex);
        if (step->field)
            field_visit(record, &step->name,
                        &(struct field_visitor){ .visit = extract, .context = &job, .scratch = &context->text });
        else
            extract(&job, record->message);
        if (!context->attrs.size)
            continue;
        buffer_append(&context->attrs, record->attrs);
        record->attrs = arena_copy(context->arena, buffer_span(&context->attrs));
    }
    return count;
}

const struct step_kind regex_step = { "regex", options, compile, run };
