#include "inputs/otlp/json_message.h"

#include <math.h>

#include "core/text/base64.h"

/* No message has more fields than this. */
#define MAX_FIELDS 16

static struct decoding *decoding_of(const struct json_message_reader *reader) {
    return reader->mapper->decoding;
}

bool json_message_names_field(struct span key, const char *name) {
    for (; *name; name++)
        if (!span_take(&key, *name) && !(*name == '_' && span_take(&key, (char)(*++name - 'a' + 'A'))))
            return false;
    return !key.size;
}

static const ProtobufCFieldDescriptor *
find_field(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type, const struct json_value *key) {
    struct span name = json_text(key, &reader->text);
    for (unsigned i = 0; i < type->n_fields; i++)
        if (json_message_names_field(name, type->fields[i].name))
            return &type->fields[i];
    return NULL;
}

static void *new_message(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type) {
    void *message = arena_alloc(&reader->mapper->unpacked, type->sizeof_message);
    protobuf_c_message_init(type, message);
    return message;
}

static ProtobufCBinaryData copy_bytes(struct json_message_reader *reader, struct span bytes) {
    return (ProtobufCBinaryData){ bytes.size, (uint8_t *)arena_copy(&reader->mapper->unpacked, bytes).data };
}

static ProtobufCBinaryData read_text(struct json_message_reader *reader, const struct json_value *value) {
    if (value->escaped || value->is_irregular)
        return copy_bytes(reader, decoding_json_text(decoding_of(reader), value, &reader->text));
    return (ProtobufCBinaryData){ value->text.size, (uint8_t *)value->text.data };
}

static Otlp__AnyValue *new_string(struct json_message_reader *reader, const struct json_value *value) {
    Otlp__AnyValue *string = new_message(reader, &otlp__any_value__descriptor);
    string->value_case = OTLP__ANY_VALUE__VALUE_STRING_VALUE;
    string->string_value = read_text(reader, value);
    return string;
}

static bool decode_hex(struct buffer *out, struct span text) {
    for (size_t i = 0; i < text.size; i += 2) {
        int byte = ascii_hex_byte(text.data[i], span_at(text, i + 1));
        if (byte < 0)
            return false;
        buffer_push(out, (char)byte);
    }
    return true;
}

/* OTLP has an ID in hex, but protobuf's own JSON, which some senders use, has it in base64. */
static bool decode_id(struct json_message_reader *reader, struct span text, size_t size) {
    if (decode_hex(&reader->bytes, text))
        return true;
    reader->bytes.size = 0;
    if (!base64_decode(&reader->bytes, text) || reader->bytes.size != size)
        return false;
    decoding_note(decoding_of(reader), "a trace or span ID is in base64, not in hex");
    return true;
}

static bool read_bytes(struct json_message_reader *reader, const char *name, const struct json_value *value,
                       ProtobufCBinaryData *out) {
    size_t id_size = !strcmp(name, "trace_id") ? 16 : !strcmp(name, "span_id") ? 8 : 0;
    if (!id_size && strcmp(name, "bytes_value") != 0) {
        if (value->kind != JSON_IS_STRING)
            decoding_note(decoding_of(reader), "a %s is not a string", name);
        *out = read_text(reader, value);
        return true;
    }
    struct span text = json_text(value, &reader->text);
    reader->bytes.size = 0;
    if (value->kind != JSON_IS_STRING ||
        !(id_size ? decode_id(reader, text, id_size) : base64_decode(&reader->bytes, text)))
        return false;
    *out = copy_bytes(reader, buffer_span(&reader->bytes));
    return true;
}

static bool read_double(struct json_message_reader *reader, const struct json_value *value, double *out) {
    struct span text = decoding_json_text(decoding_of(reader), value, &reader->bytes);
    bool is_special =
        span_equal(text, SPAN("NaN")) || span_equal(text, SPAN("Infinity")) || span_equal(text, SPAN("-Infinity"));
    char *end;
    reader->text.size = 0;
    buffer_append(&reader->text, text);
    *out = strtod(buffer_string(&reader->text), &end);
    return is_special || (text.size && end == reader->text.data + text.size && isfinite(*out));
}

static bool read_integer(const struct json_value *value, ProtobufCType type, void *out) {
    bool is_wide = type == PROTOBUF_C_TYPE_INT64 || type == PROTOBUF_C_TYPE_FIXED64;
    bool is_signed = type == PROTOBUF_C_TYPE_INT64 || type == PROTOBUF_C_TYPE_INT32;
    struct span digits = value->text;
    bool is_negative = span_take(&digits, '-'), is_exact;
    uint64_t size, largest = (is_wide ? UINT64_MAX : UINT32_MAX) >> is_signed;
    if (!json_read_scaled(digits, 0, &size, &is_exact) || !is_exact ||
        !(is_negative && size ? is_signed && size - 1 <= largest : size <= largest))
        return false;
    uint64_t bits = is_negative ? 0 - size : size;
    if (is_wide)
        memcpy(out, &bits, sizeof bits);
    else
        memcpy(out, &(uint32_t){ (uint32_t)bits }, sizeof(uint32_t));
    return true;
}

/* Reads a time that is written as a date, or as a number with a fraction. */
static bool read_other_time(struct json_message_reader *reader, const struct json_value *value, uint64_t *out) {
    int64_t time = decoding_read_time(decoding_of(reader), value->text);
    if (time <= 0)
        return false;
    decoding_note(decoding_of(reader), "a time is not a whole number of nanoseconds, and was converted");
    *out = (uint64_t)time;
    return true;
}

/* Reads a severity's name: SEVERITY_NUMBER_WARN2, as protobuf's own JSON has it, or just WARN2. */
static bool read_severity_name(struct json_message_reader *reader, struct span name, int32_t *out) {
    static const char *const ranges[] = { "TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL" };
    const struct span prefix = SPAN("SEVERITY_NUMBER_");
    name = span_skip(name, span_starts_with(name, prefix) ? prefix.size : 0);
    char last = span_at(name, name.size - 1);
    int step = last >= '2' && last <= '4' ? last - '1' : 0;
    name.size -= step > 0;
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        if (span_equal_caseless(name, span_of(ranges[i])))
            *out = 4 * (int)i + 1 + step;
    decoding_note(decoding_of(reader), "a severityNumber is not a number");
    return *out || span_equal(name, SPAN("UNSPECIFIED"));
}

static bool read_inner(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                       const struct json_value *value, void **out);

/* Reads a repeated field. Even on failure, the list holds the items that could be read. */
static bool read_list(struct json_message_reader *reader, const ProtobufCFieldDescriptor *field,
                      const struct json_value *value, char *message) {
    struct json_value item;
    size_t count = 0, kept = 0;
    if (value->kind != JSON_IS_ARRAY)
        return false;
    for (struct json_walk walk = json_walk_tolerantly(value->text);
         count <= OTLP_MAX_VALUES && json_next(&walk, NULL, &item);)
        count++;
    if (reader->values + count > OTLP_MAX_VALUES) {
        decoding_note(decoding_of(reader), "a record has more than %d values, so some are kept as text",
                      OTLP_MAX_VALUES);
        return false;
    }
    reader->values += count;
    void **items = arena_alloc(&reader->mapper->unpacked, count * sizeof(void *));
    for (struct json_walk walk = json_walk_tolerantly(value->text); json_next(&walk, NULL, &item);)
        kept += read_inner(reader, field->descriptor, &item, &items[kept]);
    memcpy(message + field->quantifier_offset, &kept, sizeof kept);
    memcpy(message + field->offset, &items, sizeof items);
    return kept == count;
}

static bool read_field(struct json_message_reader *reader, const ProtobufCFieldDescriptor *field,
                       const struct json_value *value, char *message) {
    void *to = message + field->offset;
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return read_list(reader, field, value, message);
    if (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        memcpy(message + field->quantifier_offset, &field->id, sizeof field->id);
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        return read_inner(reader, field->descriptor, value, to);
    case PROTOBUF_C_TYPE_BYTES:
        return read_bytes(reader, field->name, value, to);
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)to = span_equal(value->text, SPAN("true"));
        return value->kind == JSON_IS_BOOL;
    case PROTOBUF_C_TYPE_DOUBLE:
        return read_double(reader, value, to);
    case PROTOBUF_C_TYPE_FIXED64: /* Only the two times have this type. */
        return read_integer(value, field->type, to) || read_other_time(reader, value, to);
    case PROTOBUF_C_TYPE_INT32: /* Only the severity has this type. */
        return read_integer(value, field->type, to) || read_severity_name(reader, value->text, to);
    default:
        return read_integer(value, field->type, to);
    }
}

/* What could not be read of an object. */
struct leftovers {
    struct json_value values[MAX_FIELDS]; /* by field; only those in `fields` are set */
    unsigned fields;
    bool has_known, has_unknown;
};

static void *read_members(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                          struct span object, struct leftovers *left) {
    void *message = new_message(reader, type);
    struct json_walk walk = json_walk_tolerantly(object);
    left->fields = 0;
    left->has_known = left->has_unknown = false;
    for (struct json_value key, member; json_next(&walk, &key, &member);) {
        if (member.kind == JSON_IS_NULL)
            continue;
        const ProtobufCFieldDescriptor *field = find_field(reader, type, &key);
        *(field ? &left->has_known : &left->has_unknown) = true;
        if (field && !read_field(reader, field, &member, message)) {
            decoding_note(decoding_of(reader), "a \"%.*s\" is not of its type or within its range, and is kept as text",
                          SPAN_FORMAT(key.text));
            left->fields |= 1U << (field - type->fields);
            left->values[field - type->fields] = member;
        }
    }
    return message;
}

/* Reads a message within the outermost one. An AnyValue always succeeds, if only as a string. */
static bool read_inner(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                       const struct json_value *value, void **out) {
    bool is_list = type == &otlp__array_value__descriptor || type == &otlp__key_value_list__descriptor;
    if (is_list && reader->depth == OTLP_MAX_DEPTH) {
        decoding_note(decoding_of(reader), "values are nested more than %d deep, and the rest is kept as text",
                      OTLP_MAX_DEPTH);
        return false;
    }
    struct leftovers left;
    if (value->kind == JSON_IS_OBJECT) {
        reader->depth += is_list;
        *out = read_members(reader, type, value->text, &left);
        reader->depth -= is_list;
        if (!left.fields && (left.has_known || !left.has_unknown))
            return true;
        value = left.fields ? &left.values[__builtin_ctz(left.fields)] : value;
    }
    if (type != &otlp__any_value__descriptor)
        return false;
    decoding_note(decoding_of(reader), "a value is not an object such as {\"stringValue\": \"text\"}");
    *out = new_string(reader, value);
    return true;
}

static void add_attribute(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type, char *message,
                          const char *key, const struct json_value *value) {
    const ProtobufCFieldDescriptor *field = protobuf_c_message_descriptor_get_field_by_name(type, "attributes");
    size_t count;
    Otlp__KeyValue **pairs;
    memcpy(&count, message + field->quantifier_offset, sizeof count);
    memcpy(&pairs, message + field->offset, sizeof pairs);
    Otlp__KeyValue **grown = arena_alloc(&reader->mapper->unpacked, (count + 1) * sizeof(void *));
    if (count)
        memcpy(grown, pairs, count * sizeof(void *));
    Otlp__KeyValue *pair = grown[count++] = new_message(reader, &otlp__key_value__descriptor);
    pair->key = copy_bytes(reader, span_of(key));
    pair->value = new_string(reader, value);
    memcpy(message + field->quantifier_offset, &count, sizeof count);
    memcpy(message + field->offset, &grown, sizeof grown);
}

void *json_message_read(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                        const struct json_value *value) {
    struct leftovers left;
    bool is_object = value->kind == JSON_IS_OBJECT;
    arena_reset(&reader->mapper->unpacked);
    reader->values = 0;
    void *message = read_members(reader, type, is_object ? value->text : SPAN("{}"), &left);
    for (unsigned i = 0; left.fields >> i; i++)
        if (left.fields >> i & 1)
            add_attribute(reader, type, message, type->fields[i].name, &left.values[i]);
    /* Unknown keys are to be ignored, but a record without a body may have its text under one. */
    bool is_record = type == &otlp__log_record__descriptor;
    Otlp__LogRecord *log = message;
    if (is_object && !(is_record && left.has_unknown && !log->body && !log->event_name.len))
        return message;
    decoding_note(decoding_of(reader), "a %s is not in OTLP's form, and is kept as text", type->short_name);
    if (is_record)
        log->body = new_string(reader, value);
    else
        add_attribute(reader, type, message, type == &otlp__resource__descriptor ? "resource" : "scope", value);
    return message;
}
