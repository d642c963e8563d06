/* Encodes a record that arrived as OTLP just as it arrived, by reversing inputs/otlp/mapper.c. */
#include "core/net/protocol/protobuf.h"
#include "core/record/otlp_envelope.h"
#include "core/text/base64.h"
#include "core/text/number.h"
#include "outputs/kinds/otlp_record.h"
#include "outputs/kinds/otlp_value.h"

static uint64_t number_of(const struct attr *attr) {
    int64_t number = 0;
    number_parse_signed(attr->value, &number);
    return (uint64_t)number;
}

/* Appends a value's original protobuf, if the next attribute in `rest` has kept it. Returns whether it has. */
static bool put_exact(struct buffer *out, struct span rest) {
    struct attr next;
    return attrs_next(&rest, &next) && attr_is_envelope(&next, SPAN(OTLP_KEY_EXACT)) && base64_decode(out, next.value);
}

static void put_attr(struct buffer *out, uint64_t number, const struct attr *attr, struct span rest) {
    struct otlp_pair pair = otlp_open_pair(out, number, attr->key);
    if (attr->type != ATTR_JSON || !put_exact(out, rest))
        otlp_put_value(out, attr->type, attr->value);
    otlp_close_pair(out, pair);
}

static bool has_resource_key(struct span attrs, struct span key) {
    for (struct attr attr; attrs_next(&attrs, &attr);)
        if (attr.place == ATTR_RESOURCE && span_equal(attr.key, key))
            return true;
    return false;
}

/* Field 1 is the Resource or the InstrumentationScope, and field 3 the schema's URL. */
static void wrap(struct buffer *out, struct buffer *fields, struct span schema) {
    if (fields->size)
        protobuf_put_bytes(out, 1, buffer_span(fields));
    otlp_put_string(out, 3, schema);
    fields->size = 0;
}

static void put_resource(struct buffer *out, struct span attrs, struct buffer *fields) {
    struct span schema = SPAN(""), rest = attrs;
    for (struct attr attr; attrs_next(&rest, &attr);) {
        bool is_configured =
            attr.place == ATTR_INPUT && !span_equal(attr.key, SPAN("input")) && !has_resource_key(attrs, attr.key);
        if (attr.place == ATTR_RESOURCE || is_configured)
            put_attr(fields, 1, &attr, rest);
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_RESOURCE_DROPPED)))
            protobuf_put_varint(fields, 2, number_of(&attr));
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_MARK)))
            schema = attr.value;
    }
    wrap(out, fields, schema);
}

static void put_scope(struct buffer *out, struct span rest, struct buffer *fields) {
    struct span schema = SPAN("");
    for (struct attr attr; attrs_next(&rest, &attr);) {
        if (attr.place == ATTR_SCOPE)
            put_attr(fields, 3, &attr, rest);
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_SCOPE_NAME)))
            otlp_put_string(fields, 1, attr.value);
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_SCOPE_VERSION)))
            otlp_put_string(fields, 2, attr.value);
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_SCOPE_DROPPED)))
            protobuf_put_varint(fields, 4, number_of(&attr));
        else if (attr_is_envelope(&attr, SPAN(OTLP_KEY_SCOPE_SCHEMA)))
            schema = attr.value;
    }
    wrap(out, fields, schema);
}

struct restoration {
    struct buffer *out;
    const struct record *record;
    uint64_t time, observed_base;
    size_t ids_to_come;
    bool has_body;
};

static void put_body(struct restoration *job, enum attr_type type, struct span rest) {
    struct protobuf_opening start = protobuf_open(job->out, LOG_BODY, protobuf_field_size(job->record->message.size));
    if (type == ATTR_BYTES)
        protobuf_put_bytes(job->out, 7, job->record->message);
    else if (type != ATTR_JSON || job->record->truncated || !put_exact(job->out, rest))
        otlp_put_value(job->out, type, job->record->message);
    protobuf_close(job->out, start);
}

static void put_envelope(struct restoration *job, const struct attr *attr, struct span rest) {
    struct buffer *out = job->out;
    if (span_equal(attr->key, SPAN(OTLP_KEY_SEVERITY_NUMBER))) {
        protobuf_put_varint(out, LOG_SEVERITY_NUMBER, number_of(attr));
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_SEVERITY_TEXT))) {
        otlp_put_string(out, LOG_SEVERITY_TEXT, attr->value);
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_UNTIMED))) {
        job->time = number_of(attr);
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_OBSERVED))) {
        /* With no time of its own, the record got the observed time, unless that was out of range too. */
        bool is_relative = job->time ? job->time == job->observed_base : !number_of(attr);
        protobuf_put_fixed64(out, LOG_OBSERVED_TIME, number_of(attr) + (is_relative ? job->observed_base : 0));
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_FLAGS))) {
        wire_put_varint(out, LOG_FLAGS << 3 | PROTOBUF_FIXED32);
        wire_put32(out, (uint32_t)number_of(attr));
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_DROPPED))) {
        protobuf_put_varint(out, LOG_DROPPED, number_of(attr));
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_EVENT))) {
        otlp_put_string(out, LOG_EVENT_NAME, attr->value);
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_IDS))) {
        job->ids_to_come = span_equal(attr->value, SPAN("both")) ? 2 : 1;
    } else if (span_equal(attr->key, SPAN(OTLP_KEY_BODY))) {
        job->has_body = true;
        if (!attr->value.size)
            put_body(job, attr->type, rest);
    }
}

bool otlp_restore_record(struct destination *destination, const struct record *record) {
    struct buffer *out = &destination->entry;
    put_resource(&destination->value, record->source_attrs, &destination->scratch);
    wire_put_bytes(&destination->group, buffer_span(&destination->value));
    put_scope(&destination->group, record->source_attrs, &destination->scratch);

    uint64_t time = record->source_time == TIME_UNKNOWN ? 0 : (uint64_t)record->source_time;
    struct restoration job = { out, record, time, .observed_base = time };
    struct span rest = record->attrs;
    bool has_id = false;
    for (struct attr attr; attrs_next(&rest, &attr);) {
        if (attr.place == ATTR_ENVELOPE) {
            put_envelope(&job, &attr, rest);
            continue;
        }
        if (!job.ids_to_come || !otlp_put_id(out, &attr))
            put_attr(out, LOG_ATTRIBUTES, &attr, rest);
        job.ids_to_come -= job.ids_to_come > 0;
        has_id |= span_equal(attr.key, SPAN(OTLP_RECORD_ID));
    }
    if (job.time)
        protobuf_put_fixed64(out, LOG_TIME, job.time);
    if (!job.has_body)
        put_body(&job, ATTR_STRING, SPAN(""));
    return has_id;
}
