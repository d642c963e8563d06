/*
 * The `redact` digester, which masks the values of some fields, or what a regular expression matches, in a record's
 * text and in its attributes.
 */
#include "core/record/otlp_envelope.h"
#include "digesters/step.h"

#define REPLACEMENT_MAX_SIZE 64

static int check_field(const char *name, struct error *error) {
    return *name && !strchr(name, '\\')
               ? 0
               : error_set(error, -EINVAL, "a field's name must not be empty or hold a backslash");
}

static bool doubt_field(const char *name, struct error *warning) {
    bool is_list = strpbrk(name, ",;| "), is_pattern = strpbrk(name, "*=:");
    if (is_list || is_pattern)
        error_format(warning,
                     "\"%s\" is taken letter by letter as the end of one key, so it may mask nothing; write %s", name,
                     is_list ? "several names as a list, such as [password, token]" : "just the name");
    return is_list || is_pattern;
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
      .doubt = doubt_field,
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
    struct span rest; /* the part of the current text that is not yet copied to the context's `text` */
};

static int compile(struct step *step, struct error *error) {
    if (strlen(step->replacement) > REPLACEMENT_MAX_SIZE)
        return error_set(error, -EINVAL, "the replacement may have at most %d bytes", REPLACEMENT_MAX_SIZE);
    if (!step->fields.count == !step->pattern)
        return error_set(error, -EINVAL, "it needs either `fields:`, such as [password, token], or a `pattern:`");
    VECTOR_EACH (field, &step->fields)
        secret_names_add(&step->secret_names, span_of(*field));
    return step->pattern ? step_compile_pattern(step, error) : 0;
}

/* Replaces as much of `secret` as lies in the rest of the text. */
static void replace(void *context, struct span secret, struct span replacement) {
    struct redaction *job = context;
    struct buffer *masked = &job->context->text;
    const char *start = MAX(secret.data, job->rest.data), *end = span_end(job->rest);
    if (span_end(secret) <= start)
        return;
    buffer_append(masked, span_between(job->rest.data, start));
    buffer_append(masked, replacement);
    job->is_cut |= masked->size > job->context->max_size;
    job->rest = span_between(masked->size > job->context->max_size ? end : span_end(secret), end);
}

static void replace_matches(struct redaction *job, struct span text) {
    struct regex_matcher *matcher = &job->context->scratch.regex;
    for (size_t from = 0; from < text.size && job->rest.size;) {
        uint64_t gave_up = matcher->gave_up;
        /* What the regex gave up on may hold a secret, so all of it counts as a match. */
        struct span match = span_skip(text, from);
        if (!regex_find(job->step->regex, text, from, matcher, &match) && matcher->gave_up == gave_up)
            break;
        replace(job, match, span_of(job->step->replacement));
        from = MAX((size_t)(span_end(match) - text.data), from + 1);
    }
}

/*
 * Masks the secrets, or their parts, that lie in `text` from `start` on. If there are any, it returns true and sets
 * `*out` to the masked text from `start` on.
 */
static bool mask(struct redaction *job, struct span text, size_t start, struct span *out) {
    const struct step *step = job->step;
    struct buffer *masked = &job->context->text;
    masked->size = 0;
    job->rest = span_skip(text, start);
    if (step->regex)
        replace_matches(job, text);
    else
        secrets_find(&(struct secret_search){ &step->secret_names, span_of(step->replacement), replace, job }, text);
    if (job->rest.size == text.size - start)
        return false;
    buffer_append(masked, job->rest);
    *out = arena_copy(job->context->arena, buffer_span(masked));
    return true;
}

/*
 * A pattern is tried on "key=value" and then on the value alone, so that the same pattern serves for a pair in the text
 * and for an attribute.
 */
static bool mask_by_pattern(struct redaction *job, struct attr *attr) {
    struct buffer *pair = &job->context->pair;
    pair->size = 0;
    buffer_append(pair, attr->key);
    buffer_push(pair, '=');
    buffer_append(pair, attr->value);
    bool is_masked = mask(job, buffer_span(pair), attr->key.size + 1, &attr->value);
    return is_masked || mask(job, attr->value, 0, &attr->value);
}

static bool mask_value(struct redaction *job, struct attr *attr) {
    bool is_whole = !job->step->regex && secrets_cover_key(&job->step->secret_names, attr->key);
    if (is_whole)
        attr->value = span_of(job->step->replacement);
    else if (!(job->step->regex ? mask_by_pattern(job, attr) : mask(job, attr->value, 0, &attr->value)))
        return false;
    /* Masking fields inside an array or map leaves it valid JSON. */
    if (is_whole || job->step->regex || job->is_cut || attr->type != ATTR_JSON)
        attr->type = ATTR_STRING;
    return true;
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
        if (!is_dropped)
            attrs_append(masked, attr);
        has_changed |= is_masked || is_dropped;
        follows_masked = is_masked || (has_masked_message && attr_is_envelope(&attr, SPAN(OTLP_KEY_BODY)));
    }
    return has_changed ? arena_copy(job->context->arena, buffer_span(masked)) : attrs;
}

/* Returns a header's last word with what follows it, such as "sshd: ". `*key` is that word without punctuation. */
static struct span last_word(struct span header, struct span *key) {
    size_t end = header.size;
    while (end && ascii_is_one_of(header.data[end - 1], " :]'`"))
        end--;
    size_t start = end;
    while (start && header.data[start - 1] != ' ')
        start--;
    *key = span_skip(span_first(header, end), start);
    return span_skip(header, start);
}

/* In "password: abc" the syslog parser takes the key for a tag or a host, so the message starts with the value. */
static bool mask_message(struct redaction *job, struct record *record) {
    struct span key, word = last_word(record->header, &key);
    if (!secrets_cover_key(&job->step->secret_names, key))
        return mask(job, record->message, 0, &record->message);
    struct buffer *pair = &job->context->pair;
    pair->size = 0;
    buffer_append(pair, word);
    buffer_append(pair, record->message);
    return mask(job, buffer_span(pair), word.size, &record->message);
}

static size_t run(const struct step *step, struct record *records, size_t count, struct step_context *context) {
    struct span source = { 0 }, masked_source = { 0 };
    for (struct record *record = records; record < records + count; record++) {
        struct redaction job = { .step = step, .context = context };
        struct span *const parts[] = { &record->header, &record->trailer };
        regex_begin_record(&context->scratch.regex);
        bool is_masked = mask_message(&job, record);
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
