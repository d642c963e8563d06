#include "core/record/otlp_fields.h"

#include "core/base/memory.h"
#include "core/record/otlp_envelope.h"

static const struct otlp_field fields[] = {
    { "event_name", OTLP_KEY_EVENT },
    { "scope.name", OTLP_KEY_SCOPE_NAME },
    { "scope.version", OTLP_KEY_SCOPE_VERSION },
    { "severity_number", OTLP_KEY_SEVERITY_NUMBER },
    { "severity_text", OTLP_KEY_SEVERITY_TEXT },
};

const struct otlp_field *otlp_field_named(struct span name) {
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (span_equal_caseless(name, span_of(fields[i].name)))
            return &fields[i];
    return NULL;
}

const struct otlp_field *otlp_field_stored_as(struct span key) {
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (span_equal(key, span_of(fields[i].key)))
            return &fields[i];
    return NULL;
}
