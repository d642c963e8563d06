/* OTLP's JSON, read into the same messages as its protobuf by following protobuf-c's descriptions of them. */
#include <math.h>

#include "core/base64.h"
#include "core/json.h"
#include "inputs/otlp/mapper.h"

struct reading {
    struct otlp_mapper *mapper;
    struct buffer text, bytes;
    size_t values;
    unsigned depth;
};

static int wrong(struct reading *reading, struct span key, const char *expected) {
    return error_set(reading->mapper->error, -EBADMSG, "\"%.*s\" must be %s", SPAN_FORMAT(key), expected);
}

/* "timeUnixNano" is the field time_unix_nano. */
static bool names_field(struct span key, const char *name) {
    for (; *name; name++)
        if (!span_take(&key, (char)(*name == '_' ? *++name - 'a' + 'A' : *name)))
            return false;
    return !key.size;
}

static bool read_bytes(struct reading *reading, const char *name, const struct json_value *value,
                       ProtobufCBinaryData *out) {
    struct span text = json_text(value, &reading->text);
    reading->bytes.size = 0;
    if (!strcmp(name, "bytes_value")) {
        if (!base64_decode(&reading->bytes, text))
            return false;
        text = buffer_span(&reading->bytes);
    } else if (!strcmp(name, "trace_id") || !strcmp(name, "span_id")) {
        for (size_t i = 0; i < text.size; i += 2) {
            int byte = ascii_hex_byte(text.data[i], span_at(text, i + 1));
            if (byte < 0)
                return false;
            buffer_push(&reading->bytes, (char)byte);
        }
        text = buffer_span(&reading->bytes);
    }
    if (text.data != value->text.data)
        text = arena_copy(&reading->mapper->unpacked, text);
    *out = (ProtobufCBinaryData){ text.size, (uint8_t *)text.data };
    return value->kind == JSON_IS_STRING;
}

static bool read_double(struct reading *reading, const struct json_value *value, double *out) {
    bool is_special = span_equal(value->text, SPAN("NaN")) || span_equal(value->text, SPAN("Infinity")) ||
                      span_equal(value->text, SPAN("-Infinity"));
    char *end;
    reading->text.size = 0;
    buffer_append(&reading->text, value->text);
    *out = strtod(buffer_string(&reading->text), &end);
    return is_special || (value->text.size && end == reading->text.data + value->text.size && isfinite(*out));
}

static bool read_integer(const struct json_value *value, ProtobufCType type, void *out) {
    bool is_wide = type == PROTOBUF_C_TYPE_INT64 || type == PROTOBUF_C_TYPE_FIXED64;
    bool is_signed = type == PROTOBUF_C_TYPE_INT64 || type == PROTOBUF_C_TYPE_INT32;
    struct span digits = value->text;
    bool is_negative = span_take(&digits, '-'), is_exact;
    uint64_t size;
    if (!json_read_scaled(digits, 0, &size, &is_exact) || !is_exact)
        return false;
    uint64_t largest = (is_wide ? UINT64_MAX : UINT32_MAX) >> is_signed, bits = is_negative ? 0 - size : size;
    if (is_wide)
        memcpy(out, &bits, sizeof bits);
    else
        memcpy(out, &(uint32_t){ (uint32_t)bits }, sizeof(uint32_t));
    return is_negative && size ? is_signed && size - 1 <= largest : size <= largest;
}

static int read_message(struct reading *reading, const ProtobufCMessageDescriptor *type, struct span key,
                        const struct json_value *value, ProtobufCMessage **out);

static int read_list(struct reading *reading, const ProtobufCFieldDescriptor *field, struct span key,
                     const struct json_value *value, char *message) {
    if (value->kind != JSON_IS_ARRAY)
        return wrong(reading, key, "an array");
    struct json_value item;
    size_t count = 0;
    for (struct json_walk walk = json_walk(value->text); count <= OTLP_MAX_VALUES && json_next(&walk, NULL, &item);)
        count++;
    if ((reading->values += count) > OTLP_MAX_VALUES)
        return error_set(reading->mapper->error, -EBADMSG, "a record has more than %d values", OTLP_MAX_VALUES);
    ProtobufCMessage **items = arena_alloc(&reading->mapper->unpacked, count * sizeof(void *));
    memcpy(message + field->quantifier_offset, &count, sizeof count);
    memcpy(message + field->offset, &items, sizeof items);
    int status = 0;
    for (struct json_walk walk = json_walk(value->text); status == 0 && json_next(&walk, NULL, &item);)
        status = read_message(reading, field->descriptor, key, &item, items++);
    return status;
}

static int read_field(struct reading *reading, const ProtobufCFieldDescriptor *field, struct span key,
                      const struct json_value *value, char *message) {
    void *to = message + field->offset;
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return read_list(reading, field, key, value, message);
    if (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        memcpy(message + field->quantifier_offset, &field->id, sizeof field->id);
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        return read_message(reading, field->descriptor, key, value, to);
    case PROTOBUF_C_TYPE_BYTES:
        return read_bytes(reading, field->name, value, to)
                   ? 0
                   : wrong(reading, key, "a string (hex for an id, base64 for bytes)");
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)to = span_equal(value->text, SPAN("true"));
        return value->kind == JSON_IS_BOOL ? 0 : wrong(reading, key, "true or false");
    case PROTOBUF_C_TYPE_DOUBLE:
        return read_double(reading, value, to) ? 0 : wrong(reading, key, "a number");
    default:
        return read_integer(value, field->type, to) ? 0 : wrong(reading, key, "an integer in its type's range");
    }
}

static int read_message(struct reading *reading, const ProtobufCMessageDescriptor *type, struct span key,
                        const struct json_value *value, ProtobufCMessage **out) {
    if (value->kind != JSON_IS_OBJECT)
        return wrong(reading, key, "an object, or a list of objects");
    bool is_list = type == &otlp__array_value__descriptor || type == &otlp__key_value_list__descriptor;
    if ((reading->depth += is_list) > OTLP_MAX_DEPTH || (reading->values += is_list) > OTLP_MAX_VALUES)
        return error_set(reading->mapper->error, -EBADMSG, "values are nested more than %d deep, or too many",
                         OTLP_MAX_DEPTH);
    *out = arena_alloc(&reading->mapper->unpacked, type->sizeof_message);
    protobuf_c_message_init(type, *out);
    struct json_walk walk = json_walk(value->text);
    int status = 0;
    for (struct json_value name, member; status == 0 && json_next(&walk, &name, &member);)
        for (unsigned i = 0; i < type->n_fields && member.kind != JSON_IS_NULL; i++)
            if (names_field(json_text(&name, &reading->text), type->fields[i].name)) {
                status = read_field(reading, &type->fields[i], name.text, &member, (char *)*out);
                break;
            }
    reading->depth -= is_list;
    return status;
}

/* ResourceLogs and ScopeLogs have the same shape, and the request has only the items. */
struct envelope {
    const char *head_key, *items_key;
    const ProtobufCMessageDescriptor *head_type;
    const struct envelope *inner; /* NULL if the items are log records */
};

static const struct envelope scope_logs = { "scope", "logRecords", &otlp__instrumentation_scope__descriptor, NULL };
static const struct envelope resource_logs = { "resource", "scopeLogs", &otlp__resource__descriptor, &scope_logs };
static const struct envelope request = { "", "resourceLogs", NULL, &resource_logs };

static int read_outermost(struct reading *reading, const ProtobufCMessageDescriptor *type, const char *key,
                          const struct json_value *value, ProtobufCMessage **out) {
    arena_reset(&reading->mapper->unpacked);
    reading->values = 0;
    return read_message(reading, type, span_of(key), value, out);
}

static int read_head(struct reading *reading, const struct envelope *envelope, const struct json_value *head,
                     const struct json_value *schema_url) {
    ProtobufCMessage *message;
    int status = read_outermost(reading, envelope->head_type, envelope->head_key, head, &message);
    if (status < 0)
        return status;
    struct span url = json_text(schema_url, &reading->text);
    if (envelope == &resource_logs)
        otlp_mapper_set_resource(reading->mapper, (Otlp__Resource *)message, url);
    else
        otlp_mapper_set_scope(reading->mapper, (Otlp__InstrumentationScope *)message, url);
    return 0;
}

static int read_envelope(struct reading *reading, const struct envelope *envelope, struct span object) {
    struct json_value head = { SPAN("{}"), JSON_IS_OBJECT, false }, items = { SPAN("[]"), JSON_IS_ARRAY, false };
    struct json_value schema_url = { 0 }, name, member;
    for (struct json_walk walk = json_walk(object); json_next(&walk, &name, &member);) {
        struct span key = member.kind == JSON_IS_NULL ? SPAN("") : json_text(&name, &reading->text);
        if (span_equal(key, span_of(envelope->items_key)))
            items = member;
        else if (envelope->head_type && span_equal(key, span_of(envelope->head_key)))
            head = member;
        else if (span_equal(key, SPAN("schemaUrl")))
            schema_url = member;
        else if (envelope == &request &&
                 span_equal(key, SPAN("resource_logs"))) /* Skipping it would lose every record. */
            return wrong(reading, key, "written \"resourceLogs\": OTLP's JSON keys are in lowerCamelCase");
    }
    int status = envelope->head_type ? read_head(reading, envelope, &head, &schema_url) : 0;
    if (status == 0 && items.kind != JSON_IS_ARRAY)
        return wrong(reading, span_of(envelope->items_key), "an array");
    for (struct json_walk walk = json_walk(items.text); status == 0 && json_next(&walk, NULL, &member);) {
        ProtobufCMessage *log;
        if (member.kind != JSON_IS_OBJECT)
            status = wrong(reading, span_of(envelope->items_key), "a list of objects");
        else if (envelope->inner)
            status = read_envelope(reading, envelope->inner, member.text);
        else if ((status =
                      read_outermost(reading, &otlp__log_record__descriptor, envelope->items_key, &member, &log)) == 0)
            status = otlp_mapper_add(reading->mapper, (Otlp__LogRecord *)log);
    }
    return status;
}

int otlp_decode_json(struct otlp_mapper *mapper, struct span body) {
    struct span rest = body;
    struct json_value root;
    if (!body.size)
        return 0;
    if (!json_scan(&rest, &root) || span_trim(rest).size)
        return error_set(mapper->error, -EBADMSG, "the body is not valid JSON, or is nested too deep, at byte %zu",
                         body.size - rest.size);
    if (root.kind != JSON_IS_OBJECT)
        return error_set(mapper->error, -EBADMSG, "the body must be a JSON object with the key \"resourceLogs\"");
    struct reading reading = { .mapper = mapper };
    int status = read_envelope(&reading, &request, root.text);
    buffer_free(&reading.text);
    buffer_free(&reading.bytes);
    return status;
}
