#include "core/record/attrs_json.h"

#include "core/record/otlp_envelope.h"
#include "core/text/json.h"

void attr_append_json_value(struct buffer *out, const struct attr *attr) {
    bool is_number = attr->type == ATTR_INTEGER || (attr->type == ATTR_DOUBLE && attr->value.size &&
                                                    ascii_is_digit(attr->value.data[attr->value.size - 1]));
    if (is_number || attr->type == ATTR_BOOL || attr->type == ATTR_JSON)
        buffer_append(out, attr->value);
    else if (attr->type == ATTR_EMPTY)
        buffer_append(out, SPAN("null"));
    else
        json_append_string(out, attr->value);
}

void attr_group_append_json(struct buffer *out, struct attr_group group) {
    for (size_t i = 0; i < group.count; i++) {
        buffer_append(out, group.count == 1 ? SPAN("") : i ? SPAN(",") : SPAN("["));
        attr_append_json_value(out, &group.all[i].attr);
    }
    buffer_append(out, group.count == 1 ? SPAN("") : SPAN("]"));
}

/* Keys come out sorted. */
static void append_object(struct buffer *out, const struct record *record, enum attr_place only) {
    SCOPED(attr_groups_free) struct attr_groups groups = { 0 };
    attr_groups_fill(&groups, record, only);
    buffer_push(out, '{');
    for (struct attr_group group; attr_groups_next(&groups, &group);) {
        json_append_key(out, group.first->key);
        attr_group_append_json(out, group);
    }
    buffer_push(out, '}');
}

void attrs_append_json(struct buffer *out, const struct record *record) {
    append_object(out, record, ATTR_ALL_PLACES);
}

static void append_envelope(struct buffer *out, const struct record *record, const char *key, const char *shown_as) {
    struct attr attr;
    if (!record_find_envelope(record, span_of(key), &attr))
        return;
    json_append_key(out, span_of(shown_as));
    attr_append_json_value(out, &attr);
}

void attrs_append_otlp_json(struct buffer *out, const struct record *record) {
    struct attr mark;
    if (!record_find_envelope(record, SPAN(OTLP_KEY_MARK), &mark))
        return;
    buffer_append(out, SPAN(",\"resource\":"));
    append_object(out, record, ATTR_RESOURCE);
    buffer_append(out, SPAN(",\"scope\":{"));
    append_envelope(out, record, OTLP_KEY_SCOPE_NAME, "name");
    append_envelope(out, record, OTLP_KEY_SCOPE_VERSION, "version");
    json_append_key(out, SPAN("attrs"));
    append_object(out, record, ATTR_SCOPE);
    buffer_append(out, SPAN("},\"otlp\":{"));
    append_envelope(out, record, OTLP_KEY_SEVERITY_NUMBER, "severity_number");
    append_envelope(out, record, OTLP_KEY_SEVERITY_TEXT, "severity_text");
    append_envelope(out, record, OTLP_KEY_EVENT, "event_name");
    append_envelope(out, record, OTLP_KEY_FLAGS, "flags");
    buffer_push(out, '}');
}
