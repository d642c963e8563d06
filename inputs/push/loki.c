/* A stream's labels become the attributes that its records share, and an entry's structured metadata its own. */
#include "core/net/protobuf.h"
#include "core/number.h"
#include "inputs/push/decode.h"

struct loki {
    const struct push_decoding *decoding;
    struct buffer attrs, key, value;
    struct span labels;
};

static void loki_free(struct loki *loki) {
    buffer_free(&loki->attrs);
    buffer_free(&loki->key);
    buffer_free(&loki->value);
}

static int malformed(const struct loki *loki, const char *reason) {
    return error_set(loki->decoding->error, -EBADMSG, "not a Loki push request: %s", reason);
}

static struct span take_attrs(struct loki *loki) {
    struct span attrs = arena_copy(&loki->decoding->batch->arena, buffer_span(&loki->attrs));
    loki->attrs.size = 0;
    return attrs;
}

static int check_size(const struct loki *loki) {
    return batch_size(loki->decoding->batch) > loki->decoding->batch_limit ? -E2BIG : 0;
}

static int begin_stream(struct loki *loki) {
    buffer_append(&loki->attrs, loki->decoding->source_attrs);
    loki->labels = take_attrs(loki);
    return check_size(loki);
}

static int add_entry(struct loki *loki, uint64_t time, struct span line) {
    struct batch *batch = loki->decoding->batch;
    struct record *record = batch_add(batch, arena_copy(&batch->arena, line));
    record->source_time = time && time <= INT64_MAX ? (int64_t)time : TIME_UNKNOWN;
    record->attrs = take_attrs(loki);
    record->source_attrs = loki->labels;
    return check_size(loki);
}

static void append_members(struct loki *loki, struct span object) {
    struct json_walk members = json_walk(object);
    for (struct json_value key, value; json_next(&members, &key, &value);)
        attrs_append_string(&loki->attrs, json_text(&key, &loki->key), json_text(&value, &loki->value));
}

static int read_json_entry(struct loki *loki, const struct json_value *entry) {
    struct json_value time, line, metadata;
    uint64_t nanoseconds;
    if (entry->kind != JSON_IS_ARRAY)
        return malformed(loki, "each of \"values\" must be an array: [\"nanoseconds\", \"line\"]");
    struct json_walk parts = json_walk(entry->text);
    if (!json_next(&parts, NULL, &time) || !number_parse_unsigned(time.text, &nanoseconds))
        return malformed(loki, "an entry must start with its time, in nanoseconds since 1970");
    if (!json_next(&parts, NULL, &line) || line.kind != JSON_IS_STRING)
        return malformed(loki, "an entry's line must be a string");
    if (json_next(&parts, NULL, &metadata) && metadata.kind != JSON_IS_NULL) {
        if (metadata.kind != JSON_IS_OBJECT)
            return malformed(loki, "an entry's structured metadata must be an object");
        append_members(loki, metadata.text);
    }
    return add_entry(loki, nanoseconds, json_text(&line, &loki->value));
}

static int read_json_stream(struct loki *loki, const struct json_value *stream) {
    if (stream->kind != JSON_IS_OBJECT)
        return malformed(loki, "each of \"streams\" must be an object");
    struct json_value labels = json_member(stream->text, SPAN("stream")),
                      values = json_member(stream->text, SPAN("values"));
    if (values.kind != JSON_IS_ARRAY || (labels.kind != JSON_IS_OBJECT && labels.kind != JSON_IS_NULL))
        return malformed(loki, "a stream needs the object \"stream\" and the array \"values\"");
    if (labels.kind == JSON_IS_OBJECT)
        append_members(loki, labels.text);
    int status = begin_stream(loki);
    struct json_walk entries = json_walk(values.text);
    for (struct json_value entry; status == 0 && json_next(&entries, NULL, &entry);)
        status = read_json_entry(loki, &entry);
    return status;
}

int loki_decode_json(const struct push_decoding *decoding, struct span body) {
    SCOPED(loki_free) struct loki loki = { .decoding = decoding };
    struct json_value root;
    struct span rest = body;
    if (!json_scan(&rest, &root) || span_trim(rest).size)
        return error_set(decoding->error, -EBADMSG, "the body is not valid JSON, at byte %zu", body.size - rest.size);
    struct json_value list =
        root.kind == JSON_IS_OBJECT ? json_member(root.text, SPAN("streams")) : (struct json_value){ 0 };
    if (list.kind != JSON_IS_ARRAY)
        return malformed(&loki, "it needs the array \"streams\"");
    int status = 0;
    struct json_walk streams = json_walk(list.text);
    for (struct json_value stream; status == 0 && json_next(&streams, NULL, &stream);)
        status = read_json_stream(&loki, &stream);
    return status;
}

/* Takes a value in Go's quotes. JSON's escapes are resolved, and the rare others stay as they are. */
static bool take_quoted(struct span *text, struct buffer *out) {
    struct span inner;
    if (!span_take_quoted(text, '"', &inner))
        return false;
    out->size = 0;
    json_unescape(out, inner);
    return true;
}

/* {a="x", b="y"} */
static bool append_labels(struct loki *loki, struct span text) {
    if (!span_take(&text, '{'))
        return !text.size;
    while (span_at(text = span_trim_start(text), 0) != '}') {
        struct span name = span_trim(span_split(&text, '='));
        text = span_trim_start(text);
        if (!name.size || !take_quoted(&text, &loki->value))
            return false;
        attrs_append_string(&loki->attrs, name, buffer_span(&loki->value));
        text = span_trim_start(text);
        span_take(&text, ',');
    }
    return true;
}

static uint64_t read_timestamp(struct span message, bool *failed) {
    struct wire_reader reader = { .rest = message };
    uint64_t seconds = 0, nanoseconds = 0;
    for (struct protobuf_field field; protobuf_next(&reader, &field);)
        if (field.number <= 2)
            *(field.number == 1 ? &seconds : &nanoseconds) = field.value;
    *failed |= reader.failed;
    return seconds < INT64_MAX / SECOND && nanoseconds < SECOND ? seconds * SECOND + nanoseconds : 0;
}

static int read_entry(struct loki *loki, struct span entry, bool *failed) {
    struct wire_reader pairs = { .rest = entry };
    for (struct span pair; protobuf_next_bytes(&pairs, 3, &pair);)
        attrs_append_string(&loki->attrs, protobuf_find_bytes(pair, 1, failed), protobuf_find_bytes(pair, 2, failed));
    *failed |= pairs.failed;
    uint64_t time = read_timestamp(protobuf_find_bytes(entry, 1, failed), failed);
    return add_entry(loki, time, protobuf_find_bytes(entry, 2, failed));
}

int loki_decode_protobuf(const struct push_decoding *decoding, struct span body) {
    SCOPED(loki_free) struct loki loki = { .decoding = decoding };
    struct wire_reader streams = { .rest = body };
    bool failed = false;
    int status = 0;
    for (struct span stream; status == 0 && !failed && protobuf_next_bytes(&streams, 1, &stream);) {
        if (!append_labels(&loki, span_trim(protobuf_find_bytes(stream, 1, &failed))))
            return malformed(&loki, "labels must be written like {app=\"shop\", env=\"prod\"}");
        status = begin_stream(&loki);
        struct wire_reader entries = { .rest = stream };
        for (struct span entry; status == 0 && protobuf_next_bytes(&entries, 2, &entry);)
            status = read_entry(&loki, entry, &failed);
        failed |= entries.failed;
    }
    return failed || streams.failed ? malformed(&loki, "its protobuf is damaged or cut short") : status;
}
