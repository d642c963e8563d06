/* Decodes an OTLP request in JSON, by walking the envelopes around its resources, scopes and records. */
#include "inputs/otlp/json_message.h"

/* ResourceLogs and ScopeLogs have the same shape, and the request has only the items. */
struct envelope {
    const char *head_field, *items_field;
    const ProtobufCMessageDescriptor *head_type;
    const struct envelope *inner; /* NULL if the items are log records */
    const char *when_odd;
};

static const struct envelope scope_logs = { "scope", "log_records", &otlp__instrumentation_scope__descriptor, NULL,
                                            "one of \"scopeLogs\" is not an object with the array \"logRecords\"" };
static const struct envelope resource_logs = {
    "resource", "scope_logs", &otlp__resource__descriptor, &scope_logs,
    "one of \"resourceLogs\" is not an object with the array \"scopeLogs\""
};
static const struct envelope request = { NULL, "resource_logs", NULL, &resource_logs,
                                         "the body must be a JSON object with the array \"resourceLogs\"" };

struct envelope_parts {
    struct json_value head, items, schema_url;
    struct span items_key;
    bool has_unknown;
};

static struct envelope_parts take_apart(struct json_message_reader *reader, const struct envelope *envelope,
                                        struct span object) {
    struct envelope_parts parts = { .head = { .text = SPAN("{}"), .kind = JSON_IS_OBJECT } };
    struct json_value name, member;
    for (struct json_walk walk = json_walk_tolerantly(object); json_next(&walk, &name, &member);) {
        struct span key = json_text(&name, &reader->text);
        if (member.kind == JSON_IS_NULL)
            continue;
        if (json_message_names_field(key, envelope->items_field)) {
            parts.items = member;
            parts.items_key = name.text;
        } else if (envelope->head_field && json_message_names_field(key, envelope->head_field)) {
            parts.head = member;
        } else if (json_message_names_field(key, "schema_url")) {
            parts.schema_url = member;
        } else {
            parts.has_unknown = true;
        }
    }
    return parts;
}

static void read_head(struct json_message_reader *reader, const struct envelope *envelope,
                      const struct envelope_parts *parts) {
    void *message = json_message_read(reader, envelope->head_type, &parts->head);
    struct span url = json_text(&parts->schema_url, &reader->text);
    if (envelope == &resource_logs)
        otlp_mapper_set_resource(reader->mapper, message, url);
    else
        otlp_mapper_set_scope(reader->mapper, message, url);
}

static int read_envelope(struct json_message_reader *reader, const struct envelope *envelope,
                         const struct json_value *value);

static int read_item(struct json_message_reader *reader, const struct envelope *envelope,
                     const struct json_value *item) {
    reader->mapper->decoding->has_content = true;
    return envelope->inner
               ? read_envelope(reader, envelope->inner, item)
               : otlp_mapper_add(reader->mapper, json_message_read(reader, &otlp__log_record__descriptor, item));
}

static int read_envelope(struct json_message_reader *reader, const struct envelope *envelope,
                         const struct json_value *value) {
    struct decoding *decoding = reader->mapper->decoding;
    struct envelope_parts parts =
        take_apart(reader, envelope, value->kind == JSON_IS_OBJECT ? value->text : SPAN("{}"));
    if (envelope == &request && span_equal(parts.items_key, SPAN("resource_logs")))
        return error_set(&decoding->error, -EBADMSG,
                         "\"resource_logs\" must be written \"resourceLogs\": OTLP's JSON keys are in lowerCamelCase");
    /* Unknown keys are to be ignored, but where the items are missing, the records may be under one. */
    if (value->kind != JSON_IS_OBJECT || (parts.items.kind == JSON_IS_NULL && parts.has_unknown)) {
        decoding->has_content = true;
        return decoding_add_unreadable(decoding, decoding_json_text(decoding, value, &reader->text),
                                       envelope->when_odd);
    }
    if (envelope->head_type)
        read_head(reader, envelope, &parts);
    if (parts.items.kind == JSON_IS_NULL)
        return 0;
    if (parts.items.kind != JSON_IS_ARRAY) {
        decoding_note(decoding, "%s", envelope->when_odd);
        return read_item(reader, envelope, &parts.items);
    }
    int status = 0;
    struct json_value item;
    for (struct json_walk walk = json_walk_tolerantly(parts.items.text); status == 0 && json_next(&walk, NULL, &item);)
        status = read_item(reader, envelope, &item);
    return status;
}

int otlp_decode_json(struct otlp_mapper *mapper, struct span body) {
    struct json_value root;
    int status = body.size ? decoding_scan_json(mapper->decoding, body, &root) : 0;
    if (status < 0 || !body.size)
        return status;
    if (root.kind != JSON_IS_OBJECT)
        return decoding_refuse_json(mapper->decoding, &root, request.when_odd);
    struct json_message_reader reader = { .mapper = mapper };
    status = read_envelope(&reader, &request, &root);
    buffer_free(&reader.text);
    buffer_free(&reader.bytes);
    return status;
}
