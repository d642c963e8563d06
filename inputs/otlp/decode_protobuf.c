/*
 * Decodes an OTLP request in protobuf. It walks the envelopes itself, and protobuf-c unpacks one resource, scope or
 * record at a time.
 */
#include "core/net/protocol/protobuf.h"
#include "inputs/otlp/flat_record.h"
#include "inputs/otlp/mapper.h"

/* ResourceLogs and ScopeLogs have the same shape. */
enum { ENVELOPE_HEAD = 1, ENVELOPE_ITEMS = 2, ENVELOPE_SCHEMA_URL = 3, REQUEST_RESOURCE_LOGS = 1 };
enum { PAIR_KEY = 1, PAIR_VALUE = 2, VALUE_BYTES = 7 };

/* A level of nesting takes at least four bytes. */
#define TOO_SMALL_TO_CHECK (OTLP_MAX_DEPTH * 4)
#define MAX_FIELDS (4 * (size_t)OTLP_MAX_VALUES)

/* protobuf-c recurses and allocates without limit, so a message is measured before it gets there. */
static bool is_within_limits(const ProtobufCMessageDescriptor *type, struct span bytes, unsigned depth,
                             size_t *fields) {
    bool is_list = type == &otlp__array_value__descriptor || type == &otlp__key_value_list__descriptor;
    if (is_list && ++depth > OTLP_MAX_DEPTH)
        return false;
    struct wire_reader message = { .rest = bytes };
    for (struct protobuf_field field; protobuf_next(&message, &field);) {
        if (++*fields > MAX_FIELDS)
            return false;
        const ProtobufCFieldDescriptor *known = protobuf_c_message_descriptor_get_field(type, (unsigned)field.number);
        if (known && known->type == PROTOBUF_C_TYPE_MESSAGE &&
            !is_within_limits(known->descriptor, field.bytes, depth, fields))
            return false;
    }
    return true;
}

static void *allocate(void *arena, size_t size) {
    return arena_alloc(arena, size);
}

static void release(void *arena, void *memory) {
    (void)arena, (void)memory;
}

/* Unpacks a message that is known to be within the limits; NULL if it is malformed. It lasts until the next call. */
static void *unpack_measured(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span bytes) {
    arena_reset(&mapper->unpacked);
    return protobuf_c_message_unpack(type, &(ProtobufCAllocator){ allocate, release, &mapper->unpacked }, bytes.size,
                                     (const uint8_t *)bytes.data);
}

static void put_bytes_value(struct buffer *out, uint64_t number, struct span bytes) {
    protobuf_put_length(out, number, protobuf_field_size(bytes.size));
    protobuf_put_bytes(out, VALUE_BYTES, bytes);
}

/* Writes an attribute whose value is raw bytes. It cuts them, as the router would drop an oversize attribute whole. */
static void put_bytes_attribute(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct buffer *out,
                                struct span key, struct span bytes) {
    struct protobuf_opening pair =
        protobuf_open(out, protobuf_c_message_descriptor_get_field_by_name(type, "attributes")->id, 0);
    protobuf_put_bytes(out, PAIR_KEY, key);
    put_bytes_value(out, PAIR_VALUE, span_first(bytes, mapper->decoding->max_attrs_size));
    protobuf_close(out, pair);
}

/* A body or an attribute that cannot be unpacked keeps its place, with its own bytes as its value. */
static void put_odd_field(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct buffer *out,
                          const struct protobuf_field *field, struct span whole) {
    const ProtobufCFieldDescriptor *known = protobuf_c_message_descriptor_get_field(type, (unsigned)field->number);
    const void *inner = known && field->type == PROTOBUF_BYTES ? known->descriptor : NULL;
    bool failed = false;
    struct span key =
        inner == &otlp__key_value__descriptor ? protobuf_find_bytes(field->bytes, PAIR_KEY, &failed) : SPAN("");
    if (inner == &otlp__any_value__descriptor)
        put_bytes_value(out, field->number, field->bytes);
    else if (key.size && !failed)
        put_bytes_attribute(mapper, type, out, key, protobuf_find_bytes(field->bytes, PAIR_VALUE, &failed));
    else
        put_bytes_attribute(mapper, type, out, span_of(known ? known->name : "unreadable"), whole);
}

/* Writes the message anew from those of its fields that can be unpacked, and the bytes of the others. */
static void *salvage(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span bytes) {
    SCOPED_BUFFER struct buffer mended = { 0 };
    struct wire_reader reader = { .rest = bytes };
    struct protobuf_field field;
    for (size_t fields = 0; fields < MAX_FIELDS && protobuf_next(&reader, &field); bytes = reader.rest) {
        struct span whole = span_first(bytes, bytes.size - reader.rest.size);
        size_t own_fields = fields;
        if (is_within_limits(type, whole, 0, &own_fields) && unpack_measured(mapper, type, whole)) {
            buffer_append(&mended, whole);
            fields = own_fields;
        } else {
            put_odd_field(mapper, type, &mended, &field, whole);
            fields += 4;
        }
    }
    if (bytes.size)
        put_bytes_attribute(mapper, type, &mended, SPAN("unreadable"), bytes);
    void *message = unpack_measured(mapper, type, buffer_span(&mended));
    return message ? message : unpack_measured(mapper, type, SPAN(""));
}

static void *unpack(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span bytes) {
    size_t fields = 0;
    bool fits = bytes.size <= TOO_SMALL_TO_CHECK || is_within_limits(type, bytes, 0, &fields);
    void *message = fits ? unpack_measured(mapper, type, bytes) : NULL;
    if (message)
        return message;
    if (fits)
        decoding_note(mapper->decoding, "a %s is malformed", type->short_name);
    else if (fields > MAX_FIELDS)
        decoding_note(mapper->decoding, "a %s has more than %d values, so some are kept as bytes", type->short_name,
                      OTLP_MAX_VALUES);
    else
        decoding_note(mapper->decoding, "a %s has values nested more than %d deep, which are kept as bytes",
                      type->short_name, OTLP_MAX_DEPTH);
    mapper->decoding->unreadable += fits && type == &otlp__log_record__descriptor;
    return salvage(mapper, type, bytes);
}

static void *unpack_head(struct otlp_mapper *mapper, const ProtobufCMessageDescriptor *type, struct span envelope,
                         struct span *schema_url) {
    struct wire_reader reader = { .rest = envelope };
    struct span bytes = *schema_url = SPAN("");
    for (struct protobuf_field field; protobuf_next(&reader, &field);) {
        if (field.number != ENVELOPE_HEAD && field.number != ENVELOPE_SCHEMA_URL)
            continue;
        if (field.type == PROTOBUF_BYTES)
            *(field.number == ENVELOPE_HEAD ? &bytes : schema_url) = field.bytes;
        else
            decoding_note(mapper->decoding, "a %s is malformed", type->short_name);
    }
    return unpack(mapper, type, bytes);
}

/* After damage in an envelope, the items cannot be told apart any more, so the rest is kept as one record. */
static int decode_items(struct otlp_mapper *mapper, struct span envelope,
                        int (*decode_item)(struct otlp_mapper *mapper, struct span item), const char *when_damaged) {
    struct wire_reader reader = { .rest = envelope };
    int status = 0;
    for (struct span item; status == 0 && protobuf_next_bytes(&reader, ENVELOPE_ITEMS, &item); envelope = reader.rest)
        status = decode_item(mapper, item);
    return status == 0 && reader.failed ? decoding_add_unreadable(mapper->decoding, envelope, when_damaged) : status;
}

static int decode_log_record(struct otlp_mapper *mapper, struct span bytes) {
    struct flat_record flat;
    return otlp_mapper_add(
        mapper, flat_record_read(bytes, &flat) ? &flat.log : unpack(mapper, &otlp__log_record__descriptor, bytes));
}

static int decode_scope_logs(struct otlp_mapper *mapper, struct span envelope) {
    struct span schema_url;
    void *scope = unpack_head(mapper, &otlp__instrumentation_scope__descriptor, envelope, &schema_url);
    otlp_mapper_set_scope(mapper, scope, schema_url);
    return decode_items(mapper, envelope, decode_log_record, "a ScopeLogs is malformed");
}

static int decode_resource_logs(struct otlp_mapper *mapper, struct span envelope) {
    struct span schema_url;
    void *resource = unpack_head(mapper, &otlp__resource__descriptor, envelope, &schema_url);
    otlp_mapper_set_resource(mapper, resource, schema_url);
    return decode_items(mapper, envelope, decode_scope_logs, "a ResourceLogs is malformed");
}

int otlp_decode_protobuf(struct otlp_mapper *mapper, struct span body) {
    struct decoding *decoding = mapper->decoding;
    struct wire_reader request = { .rest = body };
    int status = 0;
    decoding->has_content = body.size;
    for (struct span envelope; status == 0 && protobuf_next_bytes(&request, REQUEST_RESOURCE_LOGS, &envelope);)
        status = decode_resource_logs(mapper, envelope);
    /* Traces and metrics come in the same envelopes, so they look like records that are all malformed. */
    if (request.failed || (decoding->unreadable && decoding->unreadable == decoding->batch->records.count))
        return error_set(&decoding->error, -EBADMSG, "the body is not a protobuf ExportLogsServiceRequest: %s",
                         request.failed ? "it is damaged or cut short" : decoding->oddity);
    return status;
}
