#include "inputs/otlp/mapper.h"

#include <math.h>

#include "core/base/utf8.h"
#include "core/record/otlp_envelope.h"
#include "core/text/base64.h"
#include "core/text/number.h"

static inline struct span span_of_bytes(ProtobufCBinaryData bytes) {
    return (struct span){ (const char *)bytes.data, bytes.len };
}

static void append_double(struct buffer *out, double value) {
    if (isfinite(value))
        number_append_double(out, value);
    else
        buffer_append(out, isnan(value) ? SPAN("NaN") : value > 0 ? SPAN("Infinity") : SPAN("-Infinity"));
}

static bool append_json(struct buffer *out, const Otlp__AnyValue *value);

/* Appends a value that is no string as text, and returns its type. Clears `*is_exact` if JSON loses something. */
static enum attr_type append_text(struct buffer *out, const Otlp__AnyValue *value, bool *is_exact) {
    switch (value ? value->value_case : OTLP__ANY_VALUE__VALUE__NOT_SET) {
    case OTLP__ANY_VALUE__VALUE_BOOL_VALUE:
        buffer_append(out, value->bool_value ? SPAN("true") : SPAN("false"));
        return ATTR_BOOL;
    case OTLP__ANY_VALUE__VALUE_INT_VALUE:
        number_append_signed(out, value->int_value);
        return ATTR_INTEGER;
    case OTLP__ANY_VALUE__VALUE_DOUBLE_VALUE:
        append_double(out, value->double_value);
        return ATTR_DOUBLE;
    case OTLP__ANY_VALUE__VALUE_BYTES_VALUE:
        base64_append(out, span_of_bytes(value->bytes_value));
        return ATTR_BYTES;
    case OTLP__ANY_VALUE__VALUE_ARRAY_VALUE:
        buffer_push(out, '[');
        for (size_t i = 0; i < value->array_value->n_values; i++) {
            buffer_append(out, i ? SPAN(",") : SPAN(""));
            *is_exact &= append_json(out, value->array_value->values[i]);
        }
        buffer_push(out, ']');
        return ATTR_JSON;
    case OTLP__ANY_VALUE__VALUE_KVLIST_VALUE:
        buffer_push(out, '{');
        for (size_t i = 0; i < value->kvlist_value->n_values; i++) {
            const Otlp__KeyValue *pair = value->kvlist_value->values[i];
            json_append_key(out, span_of_bytes(pair->key));
            *is_exact &= append_json(out, pair->value) && utf8_is_valid(span_of_bytes(pair->key));
        }
        buffer_push(out, '}');
        return ATTR_JSON;
    default:
        return ATTR_EMPTY;
    }
}

static bool is_string(const Otlp__AnyValue *value) {
    return value && value->value_case == OTLP__ANY_VALUE__VALUE_STRING_VALUE;
}

static bool append_json(struct buffer *out, const Otlp__AnyValue *value) {
    if (is_string(value)) {
        json_append_string(out, span_of_bytes(value->string_value));
        return utf8_is_valid(span_of_bytes(value->string_value));
    }
    bool is_quoted =
        value && (value->value_case == OTLP__ANY_VALUE__VALUE_BYTES_VALUE ||
                  (value->value_case == OTLP__ANY_VALUE__VALUE_DOUBLE_VALUE && !isfinite(value->double_value)));
    bool is_exact = !is_quoted;
    buffer_append(out, is_quoted ? SPAN("\"") : SPAN(""));
    if (append_text(out, value, &is_exact) == ATTR_EMPTY)
        buffer_append(out, SPAN("null"));
    buffer_append(out, is_quoted ? SPAN("\"") : SPAN(""));
    return is_exact;
}

static void put_envelope(struct buffer *attrs, const char *key, struct span value) {
    if (value.size)
        attrs_append(attrs, (struct attr){ span_of(key), value, ATTR_STRING, ATTR_ENVELOPE });
}

static void put_envelope_number(struct otlp_mapper *mapper, struct buffer *attrs, const char *key, int64_t number,
                                bool always) {
    if (!number && !always)
        return;
    mapper->value.size = 0;
    number_append_signed(&mapper->value, number);
    attrs_append(attrs, (struct attr){ span_of(key), buffer_span(&mapper->value), ATTR_INTEGER, ATTR_ENVELOPE });
}

static void put_exact(struct buffer *attrs, const Otlp__AnyValue *value) {
    SCOPED_BUFFER struct buffer packed = { 0 }, text = { 0 };
    packed.size =
        otlp__any_value__pack(value, (uint8_t *)buffer_reserve(&packed, otlp__any_value__get_packed_size(value)));
    base64_append(&text, buffer_span(&packed));
    put_envelope(attrs, OTLP_KEY_EXACT, buffer_span(&text));
}

static void put_attrs(struct otlp_mapper *mapper, struct buffer *attrs, Otlp__KeyValue *const *pairs, size_t count,
                      enum attr_place place) {
    for (size_t i = 0; i < count; i++) {
        const Otlp__AnyValue *value = pairs[i]->value;
        struct attr attr = { .key = span_of_bytes(pairs[i]->key), .place = place };
        bool is_exact = true;
        mapper->value.size = 0;
        attr.type = is_string(value) ? ATTR_STRING : append_text(&mapper->value, value, &is_exact);
        attr.value = is_string(value) ? span_of_bytes(value->string_value) : buffer_span(&mapper->value);
        attrs_append(attrs, attr);
        if (!is_exact)
            put_exact(attrs, value);
    }
}

void otlp_mapper_set_resource(struct otlp_mapper *mapper, const Otlp__Resource *resource, struct span schema_url) {
    struct buffer *attrs = &mapper->resource;
    attrs->size = 0;
    put_attrs(mapper, attrs, resource->attributes, resource->n_attributes, ATTR_RESOURCE);
    attrs_append(attrs, (struct attr){ SPAN(OTLP_KEY_MARK), schema_url, ATTR_STRING, ATTR_ENVELOPE });
    put_envelope_number(mapper, attrs, OTLP_KEY_RESOURCE_DROPPED, resource->dropped_attributes_count, false);
    mapper->has_odd_resource = decoding_take_oddness(mapper->decoding);
}

void otlp_mapper_set_scope(struct otlp_mapper *mapper, const Otlp__InstrumentationScope *scope,
                           struct span schema_url) {
    struct buffer *attrs = &mapper->scope;
    attrs->size = 0;
    put_attrs(mapper, attrs, scope->attributes, scope->n_attributes, ATTR_SCOPE);
    put_envelope(attrs, OTLP_KEY_SCOPE_NAME, span_of_bytes(scope->name));
    put_envelope(attrs, OTLP_KEY_SCOPE_VERSION, span_of_bytes(scope->version));
    put_envelope(attrs, OTLP_KEY_SCOPE_SCHEMA, schema_url);
    put_envelope_number(mapper, attrs, OTLP_KEY_SCOPE_DROPPED, scope->dropped_attributes_count, false);
    mapper->source_attrs.size = 0;
    mapper->has_odd_scope = decoding_take_oddness(mapper->decoding);
}

static bool is_id(ProtobufCBinaryData id, size_t size) {
    static const uint8_t zeros[16];
    return id.len == size && memcmp(id.data, zeros, size) != 0;
}

static void put_id(struct otlp_mapper *mapper, struct span key, ProtobufCBinaryData id) {
    mapper->value.size = 0;
    char *hex = buffer_reserve(&mapper->value, 2 * id.len);
    for (size_t i = 0; i < id.len; i++) {
        hex[2 * i] = "0123456789abcdef"[id.data[i] >> 4];
        hex[2 * i + 1] = "0123456789abcdef"[id.data[i] & 15];
    }
    attrs_append_string(&mapper->attrs, key, (struct span){ hex, id.len * 2 });
}

/* Keeps an ID of the wrong size. It goes after the sound IDs, so that an output takes it for an ordinary attribute. */
static void put_odd_id(struct otlp_mapper *mapper, struct span key, ProtobufCBinaryData id, size_t size) {
    if (!id.len || id.len == size)
        return;
    decoding_note(mapper->decoding, "a %.*s is not %zu bytes long", SPAN_FORMAT(key), size);
    id.len = MIN(id.len, mapper->decoding->max_attrs_size);
    put_id(mapper, key, id);
}

static void put_ids(struct otlp_mapper *mapper, const Otlp__LogRecord *log) {
    bool has_trace = is_id(log->trace_id, 16), has_span = is_id(log->span_id, 8);
    put_envelope(&mapper->attrs, OTLP_KEY_IDS,
                 has_trace && has_span   ? SPAN("both")
                 : has_trace || has_span ? SPAN("one")
                                         : SPAN(""));
    if (has_trace)
        put_id(mapper, SPAN("trace_id"), log->trace_id);
    if (has_span)
        put_id(mapper, SPAN("span_id"), log->span_id);
    put_odd_id(mapper, SPAN("trace_id"), log->trace_id, 16);
    put_odd_id(mapper, SPAN("span_id"), log->span_id, 8);
}

static struct span take_body(struct otlp_mapper *mapper, const Otlp__AnyValue *body) {
    if (is_string(body))
        return span_of_bytes(body->string_value);
    bool is_exact = true, is_bytes = body && body->value_case == OTLP__ANY_VALUE__VALUE_BYTES_VALUE;
    mapper->value.size = 0;
    enum attr_type type = is_bytes ? ATTR_BYTES : append_text(&mapper->value, body, &is_exact);
    attrs_append(&mapper->attrs,
                 (struct attr){ SPAN(OTLP_KEY_BODY), body ? SPAN("") : SPAN("absent"), type, ATTR_ENVELOPE });
    if (!is_exact)
        put_exact(&mapper->attrs, body);
    return is_bytes ? span_of_bytes(body->bytes_value) : buffer_span(&mapper->value);
}

static void put_times(struct otlp_mapper *mapper, const Otlp__LogRecord *log, struct record *record) {
    uint64_t own = decoding_nanoseconds(mapper->decoding, log->time_unix_nano);
    uint64_t observed = decoding_nanoseconds(mapper->decoding, log->observed_time_unix_nano);
    uint64_t time = own ? own : observed;
    if (time > INT64_MAX)
        decoding_note(mapper->decoding, "a time lies after the year 2262, and is not used");
    else if (time)
        record->source_time = (int64_t)time;
    if (!own || own > INT64_MAX)
        put_envelope_number(mapper, &mapper->attrs, OTLP_KEY_UNTIMED, (int64_t)own, true);
    if (observed)
        put_envelope_number(mapper, &mapper->attrs, OTLP_KEY_OBSERVED,
                            (int64_t)(observed - (time <= INT64_MAX ? time : 0)), true);
}

int otlp_mapper_add(struct otlp_mapper *mapper, const Otlp__LogRecord *log) {
    struct batch *batch = mapper->decoding->batch;
    struct buffer *attrs = &mapper->attrs;
    if (!mapper->source_attrs.size) {
        buffer_append(&mapper->scope, buffer_span(&mapper->resource));
        buffer_append(&mapper->scope, mapper->decoding->input_attrs);
        mapper->source_attrs = arena_copy(&batch->arena, buffer_span(&mapper->scope));
    }
    attrs->size = 0;
    struct span body = take_body(mapper, log->body);
    /* An event often has no body. Its name is then the text to show, and the envelope says that it was no body. */
    struct span message = log->body ? body : span_of_bytes(log->event_name);
    struct record *record = batch_add(batch, arena_copy(&batch->arena, message));
    record->level = level_from_otlp(log->severity_number);
    if (!record->level)
        record->level = level_from_word(span_of_bytes(log->severity_text));
    put_envelope_number(mapper, attrs, OTLP_KEY_SEVERITY_NUMBER, log->severity_number, false);
    put_envelope(attrs, OTLP_KEY_SEVERITY_TEXT, span_of_bytes(log->severity_text));
    put_times(mapper, log, record);
    put_envelope_number(mapper, attrs, OTLP_KEY_FLAGS, log->flags, false);
    put_envelope_number(mapper, attrs, OTLP_KEY_DROPPED, log->dropped_attributes_count, false);
    put_envelope(attrs, OTLP_KEY_EVENT, span_of_bytes(log->event_name));
    put_ids(mapper, log);
    put_attrs(mapper, attrs, log->attributes, log->n_attributes, ATTR_RECORD);
    record->attrs = arena_copy(&batch->arena, buffer_span(attrs));
    record->source_attrs = mapper->source_attrs;
    mapper->decoding->is_odd |= mapper->has_odd_resource || mapper->has_odd_scope;
    return decoding_end_record(mapper->decoding);
}

void otlp_mapper_free(struct otlp_mapper *mapper) {
    arena_free(&mapper->unpacked);
    buffer_free(&mapper->resource);
    buffer_free(&mapper->scope);
    buffer_free(&mapper->attrs);
    buffer_free(&mapper->value);
}
