#include "core/record/stream_field.h"

#include "core/base/hash.h"
#include "core/text/json.h"

const char *const stream_field_names[STREAM_FIELD_COUNT] = { "app", "file", "host", "input" };

void stream_read_fields(const struct record *record, struct span values[STREAM_FIELD_COUNT]) {
    struct record_attrs walk = record_attrs(record);
    memset(values, 0, STREAM_FIELD_COUNT * sizeof *values);
    for (struct attr attr; record_attrs_next(&walk, &attr);) {
        struct span *slot = attr_is_app(&attr)                    ? &values[0]
                            : span_equal(attr.key, SPAN("file"))  ? &values[1]
                            : attr_is_host(&attr)                 ? &values[2]
                            : span_equal(attr.key, SPAN("input")) ? &values[3]
                                                                  : NULL;
        if (slot && !slot->size && attr.place != ATTR_ENVELOPE && attr.type != ATTR_JSON)
            *slot = attr.value;
    }
}

void stream_append_name(struct buffer *out, const struct record *record) {
    struct span values[STREAM_FIELD_COUNT];
    stream_read_fields(record, values);
    buffer_push(out, '{');
    for (size_t i = 0; i < STREAM_FIELD_COUNT; i++) {
        if (!values[i].size)
            continue;
        buffer_append(out, out->data[out->size - 1] == '{' ? SPAN("") : SPAN(","));
        buffer_append(out, span_of(stream_field_names[i]));
        buffer_push(out, '=');
        json_append_string(out, values[i]);
    }
    buffer_push(out, '}');
}

void stream_append_id(struct buffer *out, const struct record *record) {
    size_t start = out->size;
    stream_append_name(out, record);
    struct span name = span_skip(buffer_span(out), start);
    unsigned long long halves[] = { hash_stable(name), hash_stable(span_skip(name, 1)) };
    out->size = start;
    buffer_format(out, "0000000000000000%016llx%016llx", halves[0], halves[1]);
}
