/* Masks what a regular expression matches, in the payload and in the attributes. */
#include "core/net/otlp_envelope.h"
#include "digesters/step.h"

#define REPLACEMENT_MAX_SIZE 64

/* After a key: a value in the escaped quotes of a JSON string, in quotes, in an array, or bare. */
#define VALUE_PATTERN                       \
    "(?:\\\\*[\"'])?\\s*[=:]\\s*(?:"        \
    "(\\\\+)\"\\K.*?(?=(?<!\\\\)\\1\"|$)|"  \
    "\"\\K(?:[^\"\\\\]|\\\\.)*+|'\\K[^']*|" \
    "\\K\\[[^\\]]*\\]|"                     \
    "(?:(?:bearer|basic) )?\\K[^\\s\",&;}]+)"

static int check_field(const char *name, struct error *error) {
    return *name && !strchr(name, '\\')
               ? 0
               : error_set(error, -EINVAL, "a field's name must not be empty or hold a backslash");
}

static const struct option_spec options[] = {
    { .key = "pattern",
      .type = OPTION_STRING,
      .offset = offsetof(struct step, pattern),
      .help = "PCRE2; what stands before a `\\K` is kept" },
    { .key = "fields",
      .type = OPTION_LIST,
      .offset = offsetof(struct step, fields),
      .check = check_field,
      .help = "Instead of a pattern: keys whose values to mask, wherever they stand" },
    { .key = "replacement",
      .type = OPTION_STRING,
      .offset = offsetof(struct step, replacement),
      .fallback = "[REDACTED]",
      .help = "What to put in the place of each match" },
    { 0 },
};

struct redaction {
    const struct step *step;
    struct step_context *context;
    bool is_cut;
};

static int compile(struct step *step, struct error *error) {
    if (strlen(step->replacement) > REPLACEMENT_MAX_SIZE)
        return error_set(error, -EINVAL, "the replacement may have at most %d bytes", REPLACEMENT_MAX_SIZE);
    if (!step->fields.count == !step->pattern)
        return error_set(error, -EINVAL, "it needs either `fields:`, such as [password, token], or a `pattern:`");
    if (step->fields.count) {
        SCOPED_BUFFER struct buffer keys = { 0 };
        VECTOR_EACH (field, &step->fields)
            buffer_format(&keys, "%s\\Q%s\\E", keys.size ? "|" : "", *field);
        step->pattern = memory_format("(?is)(?:%s)%s", buffer_string(&keys), VALUE_PATTERN);
    }
    return step_compile_pattern(step, error);
}

/* Masks the matches, or their parts, that lie in `text` from `start` on. If there are any, `*out` is that part. */
static bool mask(struct redaction *job, struct span text, size_t start, struct span *out) {
    struct buffer *masked = &job->context->text;
    struct regex_matcher *matcher = &job->context->scratch.regex;
    size_t done = start;
    masked->size = 0;
    for (size_t from = 0; from < text.size;) {
        uint64_t gave_up = matcher->gave_up;
        /* What the regex gave up on may hold a secret, so all of it counts as a match. */
        struct span match = span_skip(text, from);
        if (!regex_find(job->step->regex, text, from, matcher, &match) && matcher->gave_up == gave_up)
            break;
        size_t first = MAX((size_t)(match.data - text.data), done), end = (size_t)(span_end(match) - text.data);
        from = MAX(end, from + 1);
        if (end <= first)
            continue;
        buffer_append(masked, span_between(text.data + done, text.data + first));
        buffer_append(masked, span_of(job->step->replacement));
        done = end;
        if (masked->size > job->context->max_size) {
            job->is_cut = true;
            done = from = text.size;
        }
    }
    if (done == start)
        return false;
    buffer_append(masked, span_skip(text, done));
    *out = arena_copy(job->context->arena, buffer_span(masked));
    return true;
}

/* A value is tried alone, and as "key=value", so that one pattern serves for a pair in the text and an attribute. */
static bool mask_value(struct redaction *job, struct attr *attr) {
    VECTOR_EACH (field, &job->step->fields)
        if (span_equal_caseless(span_skip(attr->key, attr->key.size - MIN(attr->key.size, strlen(*field))),
                                span_of(*field))) {
            attr->value = span_of(job->step->replacement);
            return true;
        }
    struct buffer *pair = &job->context->pair;
    pair->size = 0;
    buffer_append(pair, attr->key);
    buffer_push(pair, '=');
    buffer_append(pair, attr->value);

    return mask(job, buffer_span(pair), attr->key.size + 1, &attr->value) || mask(job, attr->value, 0, &attr->value);
}

static struct span mask_attrs(struct redaction *job, struct span attrs, bool has_masked_message) {
    struct buffer *masked = &job->context->attrs;
    struct span rest = attrs;
    bool has_changed = false, follows_masked = false;
    masked->size = 0;
    regex_begin_record(&job->context->scratch.regex);
    for (struct attr attr; attrs_next(&rest, &attr);) {
        bool is_senders_text = attr.place != ATTR_INPUT && (attr.place != ATTR_ENVELOPE || attr.type == ATTR_STRING);
        /* An OTLP value's exact copy is in base64, where no pattern would find the secret, so it goes whole. */
        bool is_copy = attr_is_envelope(&attr, SPAN(OTLP_KEY_EXACT)), is_dropped = is_copy && follows_masked;
        bool is_masked = !is_copy && is_senders_text && mask_value(job, &attr);
        if (is_masked)
            attr.type = ATTR_STRING;
        if (!is_dropped)
            attrs_append(masked, attr);
        has_changed |= is_masked || is_dropped;
        follows_masked = is_masked || (has_masked_message && attr_is_envelope(&attr, SPAN(OTLP_KEY_BODY)));
    }
    return has_changed ? arena_copy(job->context->arena, buffer_span(masked)) : attrs;
}

static size_t run(const struct step *step, struct record *records, size_t count, struct step_context *context) {
    struct span source = { 0 }, masked_source = { 0 };
    for (struct record *record = records; record < records + count; record++) {
        struct redaction job = { step, context, false };
        struct span *const parts[] = { &record->header, &record->message, &record->trailer };
        bool is_masked = false;
        for (size_t i = 0; i < COUNT_OF(parts); i++) {
            regex_begin_record(&context->scratch.regex); /* A part that takes too long does not cost the others. */
            is_masked |= mask(&job, *parts[i], 0, parts[i]);
        }
        record->attrs = mask_attrs(&job, record->attrs, is_masked);
        if (record->source_attrs.data != source.data || record->source_attrs.size != source.size)
            masked_source = mask_attrs(&job, source = record->source_attrs, false);
        record->source_attrs = masked_source;
        record->truncated |= job.is_cut;
    }
    return count;
}

const struct step_kind redact_step = { "redact", options, compile, run };
