/* Encodes records that did not arrive as OTLP, under the names of OpenTelemetry's semantic conventions. */
#include "core/net/protocol/protobuf.h"
#include "core/record/syslog_names.h"
#include "outputs/kinds/otlp_record.h"
#include "outputs/kinds/otlp_value.h"

#define NAMES(own, theirs)         \
    { own, sizeof(own) - 1 }, {    \
        theirs, sizeof(theirs) - 1 \
    }

static const struct convention {
    struct span own, theirs;
    bool is_resource;
} conventions[] = {
    { NAMES("input", "logyard.input"), true },
    { NAMES("file", "log.file.path"), false },
    { NAMES("host", "host.name"), true },
    { NAMES("app", "service.name"), true },
    { NAMES("pid", "syslog.procid"), false },
    { NAMES("msgid", "syslog.msgid"), false },
    { NAMES("facility", "syslog.facility"), false },
    { NAMES("peer", "client.address"), false },
    { NAMES("stream", "log.iostream"), false },
    { NAMES("container", "container.name"), true },
    { NAMES("container_id", "container.id"), true },
    { NAMES("pod", "k8s.pod.name"), true },
    { NAMES("namespace", "k8s.namespace.name"), true },
};

static const struct convention *find_convention(struct span key) {
    for (const struct convention *row = conventions; row < conventions + COUNT_OF(conventions); row++)
        if (span_equal(key, row->own) || span_equal(key, row->theirs))
            return row;
    return NULL;
}

bool otlp_put_id(struct buffer *out, const struct attr *attr) {
    size_t size = span_equal(attr->key, SPAN("trace_id")) ? 16 : span_equal(attr->key, SPAN("span_id")) ? 8 : 0;
    char bytes[16];
    int any = 0;
    if (attr->value.size != 2 * size)
        return false;
    for (size_t i = 0; i < size; i++) {
        int byte = ascii_hex_byte(attr->value.data[2 * i], attr->value.data[2 * i + 1]);
        if (byte < 0)
            return false;
        any |= bytes[i] = (char)byte;
    }
    if (any)
        protobuf_put_bytes(out, size == 16 ? LOG_TRACE_ID : LOG_SPAN_ID, (struct span){ bytes, size });
    return any;
}

static void put_group(struct buffer *out, uint64_t number, struct span key, struct attr_group group) {
    if (group.count == 1) {
        otlp_put_pair(out, number, key, group.first->type, group.first->value);
        return;
    }
    struct otlp_pair pair = otlp_open_pair(out, number, key);
    struct protobuf_opening array = protobuf_open(out, 5, 0);
    for (size_t i = 0; i < group.count; i++) {
        struct protobuf_opening item = protobuf_open(out, 1, 0);
        otlp_put_value(out, group.all[i].attr.type, group.all[i].attr.value);
        protobuf_close(out, item);
    }
    protobuf_close(out, array);
    otlp_close_pair(out, pair);
}

/* Appends the severity's number and text. Returns whether the text is `syslog_name`, which then needs no attribute. */
static bool put_severity(struct buffer *out, enum level level, struct span syslog_name) {
    static const unsigned by_syslog[SYSLOG_SEVERITY_COUNT] = { 21, 19, 18, 17, 13, 10, 9, 5 };
    unsigned severity = syslog_severity(syslog_name, level);
    bool is_syslog = syslog_name.size && span_equal(syslog_name, span_of(syslog_severity_names[severity]));
    if (level || is_syslog) {
        protobuf_put_varint(out, LOG_SEVERITY_NUMBER, is_syslog ? by_syslog[severity] : 4 * level - 3);
        protobuf_put_bytes(out, LOG_SEVERITY_TEXT, is_syslog ? syslog_name : span_of(level_name(level)));
    }
    return is_syslog;
}

static void put_head(struct buffer *out, const struct record *record) {
    if (record->source_time > 0)
        protobuf_put_fixed64(out, LOG_TIME, (uint64_t)record->source_time);
    protobuf_put_fixed64(out, LOG_OBSERVED_TIME, (uint64_t)record->ingest_time);
    protobuf_put_length(out, LOG_BODY, protobuf_field_size(record->message.size));
    otlp_put_value(out, ATTR_STRING, record->message);
}

static void map_attrs(struct destination *destination, const struct record *record, struct otlp_memo *memo) {
    struct buffer *out = &memo->fields, *resource = &destination->scratch;
    struct attr_groups *attrs = &destination->attrs;
    bool has_host = false;
    attr_groups_fill(attrs, record, ATTR_ALL_PLACES);
    for (struct attr_group group; attr_groups_next(attrs, &group);) {
        const struct attr *attr = group.first;
        const struct convention *convention = find_convention(attr->key);
        struct span key = convention && !attr_groups_have(attrs, convention->theirs) ? convention->theirs : attr->key;
        bool is_severity = span_equal(key, SPAN("severity"));
        has_host |= span_equal(key, SPAN("host.name"));
        memo->has_severity |= is_severity;
        memo->has_id |= span_equal(key, SPAN(OTLP_RECORD_ID));
        if ((is_severity && put_severity(out, record->level, attr->value)) || otlp_put_id(out, attr))
            continue;
        if (attr->place == ATTR_INPUT || (convention && convention->is_resource))
            put_group(resource, 1, key, group);
        else
            put_group(out, LOG_ATTRIBUTES, key, group);
    }
    if (!has_host)
        otlp_put_pair(resource, 1, SPAN("host.name"), ATTR_STRING, span_of(destination->host));
    wire_put_varint(&memo->group, protobuf_field_size(resource->size));
    protobuf_put_bytes(&memo->group, 1, buffer_span(resource));
}

static bool fits(const struct otlp_memo *memo, const struct record *record) {
    return memo->group.size && (!memo->has_severity || memo->level == record->level) &&
           span_equal(buffer_span(&memo->attrs), record->attrs) &&
           span_equal(buffer_span(&memo->source_attrs), record->source_attrs);
}

bool otlp_map_record(struct destination *destination, const struct record *record) {
    struct otlp_memo *memo = destination->state;
    if (!fits(memo, record)) {
        memo->attrs.size = memo->source_attrs.size = memo->fields.size = memo->group.size = 0;
        memo->has_severity = memo->has_id = false;
        memo->level = record->level;
        buffer_append(&memo->attrs, record->attrs);
        buffer_append(&memo->source_attrs, record->source_attrs);
        map_attrs(destination, record, memo);
    }
    put_head(&destination->entry, record);
    if (!memo->has_severity)
        put_severity(&destination->entry, record->level, SPAN(""));
    buffer_append(&destination->entry, buffer_span(&memo->fields));
    buffer_append(&destination->group, buffer_span(&memo->group));
    return memo->has_id;
}

void otlp_memo_free(void *state) {
    struct otlp_memo *memo = state;
    buffer_free(&memo->attrs);
    buffer_free(&memo->source_attrs);
    buffer_free(&memo->fields);
    buffer_free(&memo->group);
}
