#include "core/attrs_json.h"

#include "core/json.h"
#include "core/net/otlp_envelope.h"
#include "core/vector.h"

#define ALL_PLACES ATTR_ENVELOPE

struct ranked_attr {
    struct attr attr;
    size_t rank;
};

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

static int by_key(const void *left, const void *right) {
    const struct ranked_attr *a = left, *b = right;
    size_t shared = MIN(a->attr.key.size, b->attr.key.size);
    int order = shared ? memcmp(a->attr.key.data, b->attr.key.data, shared) : 0;
    if (order || a->attr.key.size != b->attr.key.size)
        return order ? order : COMPARE(a->attr.key.size, b->attr.key.size);
    return a->attr.place != b->attr.place ? COMPARE(a->attr.place, b->attr.place) : COMPARE(a->rank, b->rank);
}

/* Keys come out sorted. */
static void append_object(struct buffer *out, const struct record *record, enum attr_place only) {
    VECTOR(struct ranked_attr) attrs = { 0 };
    struct record_attrs walk = record_attrs(record);
    VECTOR_RESERVE(&attrs, 12);
    for (struct attr attr; record_attrs_next(&walk, &attr);)
        if (attr.place != ATTR_ENVELOPE && (only == ALL_PLACES || attr.place == only)) {
            struct ranked_attr ranked = { attr, attrs.count };
            VECTOR_PUSH(&attrs, ranked);
        }
    VECTOR_SORT(&attrs, by_key);
    buffer_push(out, '{');
    for (size_t start = 0, end; start < attrs.count; start = end) {
        const struct attr *first = &attrs.items[start].attr;
        size_t repeats = 0;
        for (end = start; end < attrs.count && span_equal(attrs.items[end].attr.key, first->key); end++)
            repeats += attrs.items[end].attr.place == first->place;
        json_append_key(out, first->key);
        for (size_t i = 0; i < repeats; i++) {
            buffer_append(out, repeats == 1 ? SPAN("") : i ? SPAN(",") : SPAN("["));
            attr_append_json_value(out, &attrs.items[start + i].attr);
        }
        buffer_append(out, repeats == 1 ? SPAN("") : SPAN("]"));
    }
    buffer_push(out, '}');
    VECTOR_FREE(&attrs);
}

void attrs_append_json(struct buffer *out, const struct record *record) {
    append_object(out, record, ALL_PLACES);
}

static bool find_envelope(const struct record *record, const char *key, struct attr *out) {
    struct record_attrs walk = record_attrs(record);
    while (record_attrs_next(&walk, out))
        if (out->place == ATTR_ENVELOPE && span_equal(out->key, span_of(key)))
            return true;
    return false;
}

static void append_envelope(struct buffer *out, const struct record *record, const char *key, const char *shown_as) {
    struct attr attr;
    if (!find_envelope(record, key, &attr))
        return;
    json_append_key(out, span_of(shown_as));
    attr_append_json_value(out, &attr);
}

void attrs_append_otlp_json(struct buffer *out, const struct record *record) {
    struct attr mark;
    if (!find_envelope(record, OTLP_KEY_MARK, &mark))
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
