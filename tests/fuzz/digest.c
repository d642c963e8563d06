/* What reads a line's text: the digesters, secrets, time formats, and the fields in JSON, pairs and access logs. */
#include "core/record/field.h"
#include "core/text/time/pattern.h"
#include "digesters/digester.h"
#include "digesters/secrets/finder.h"
#include "tests/fuzz/fuzz.h"

static bool ignore(void *context, struct span value) {
    (void)context, (void)value;
    return false;
}

static void check_secret(void *text, struct span secret, struct span replacement) {
    struct span *rest = text;
    (void)replacement;
    CHECK(secret.data >= rest->data && span_end(secret) <= span_end(*rest));
    *rest = span_between(span_end(secret), span_end(*rest));
}

static void find_secrets(struct span text) {
    SCOPED(secret_names_free) secret_name_list names = { 0 };
    secret_names_add(&names, SPAN("a"));
    secret_names_add(&names, SPAN("authorization"));
    secrets_find(&(struct secret_search){ &names, SPAN("\"*"), check_secret, &text }, text);
}

static void fuzz(struct span input) {
    find_secrets(input);
    static const char *const keys[] = { "a", "a.b", "status", "user_agent" };
    SCOPED_BUFFER struct buffer scratch = { 0 };
    SCOPED_MEMORY char *format = memory_string(span_first(span_split(&input, '\n'), 40));
    struct error error;
    struct digest_context context = { .time.now = 1797724800 * SECOND,
                                      .time_format = time_pattern_check(format, &error) == 0 ? format : NULL };
    while (input.size) {
        struct record record = { .message = span_split(&input, '\n'), .source_time = TIME_UNKNOWN }, afresh = record;
        digest_record(&record, &context);
        digest_level(&afresh, &(struct digest_context){ 0 });
        CHECK(afresh.level == record.level);
        for (size_t i = 0; i < COUNT_OF(keys); i++) {
            struct field_name name = field_name_of(span_of(keys[i]));
            field_visit(&record, &name, &(struct field_visitor){ .visit = ignore, .scratch = &scratch });
        }
    }
}
