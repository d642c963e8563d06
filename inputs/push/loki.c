/*
 * Decodes Loki's push requests. A stream's labels become the attributes that its records share, and an entry's
 * structured metadata becomes the record's own attributes.
 */
#include "core/net/protocol/protobuf.h"
#include "core/text/number.h"
#include "inputs/push/decode.h"

enum { REQUEST_STREAMS = 1, STREAM_LABELS = 1, STREAM_ENTRIES = 2, ENTRY_TIME = 1, ENTRY_LINE = 2, ENTRY_METADATA = 3 };

struct loki {
    struct decoding *decoding;
    struct buffer attrs, key, value;
    struct span labels;
    bool has_odd_labels;
};

static void loki_free(struct loki *loki) {
    buffer_free(&loki->attrs);
    buffer_free(&loki->key);
    buffer_free(&loki->value);
}

static int malformed(const struct loki *loki, const char *reason) {
    return error_set(&loki->decoding->error, -EBADMSG, "not a Loki push request: %s", reason);
}

static struct span take_attrs(struct loki *loki) {
    struct span attrs = arena_copy(&loki->decoding->batch->arena, buffer_span(&loki->attrs));
    loki->attrs.size = 0;
    return attrs;
}

static void keep_as_attribute(struct loki *loki, const char *key, struct span text, const char *reason) {
    decoding_note(loki->decoding, "%s", reason);
    attrs_append_string(&loki->attrs, span_of(key), text);
}

static int begin_stream(struct loki *loki) {
    buffer_append(&loki->attrs, loki->decoding->input_attrs);
    loki->labels = take_attrs(loki);
    loki->has_odd_labels = decoding_take_oddness(loki->decoding);
    return batch_size(loki->decoding->batch) > loki->decoding->batch_limit ? -E2BIG : 0;
}

static int add_entry(struct loki *loki, int64_t time, struct span line) {
    struct batch *batch = loki->decoding->batch;
    struct record *record = batch_add(batch, arena_copy(&batch->arena, line));
    record->source_time = time ? time : TIME_UNKNOWN;
    record->attrs = take_attrs(loki);
    record->source_attrs = loki->labels;
    loki->decoding->is_odd |= loki->has_odd_labels;
    return decoding_end_record(loki->decoding);
}

/* Keeps a malformed entry as a record of its text, with its stream's labels. */
static int add_odd_entry(struct loki *loki, struct span text, const char *reason) {
    decoding_note(loki->decoding, "%s", reason);
    loki->decoding->unreadable++;
    return add_entry(loki, TIME_UNKNOWN, text);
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

/* Parses labels that are written as {a="x", b="y"}. */
static bool parse_labels(struct loki *loki, struct span text) {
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

static void append_labels(struct loki *loki, struct span text) {
    if (!parse_labels(loki, span_trim(text)))
        keep_as_attribute(loki, "labels", text, "labels are not written like {app=\"shop\", env=\"prod\"}");
}

static void append_members(struct loki *loki, struct span object) {
    struct json_walk members = json_walk_tolerantly(object);
    for (struct json_value key, value; json_next(&members, &key, &value);)
        attrs_append_string(&loki->attrs, json_text(&key, &loki->key),
                            decoding_json_text(loki->decoding, &value, &loki->value));
}

/* Returns an entry's time, or TIME_UNKNOWN. `expects_date` is for the old form of the request, which has dates. */
static int64_t read_json_time(struct loki *loki, const struct json_value *value, bool expects_date) {
    uint64_t number;
    if (number_parse_unsigned(value->text, &number) && number <= INT64_MAX)
        return (int64_t)decoding_nanoseconds(loki->decoding, number);
    int64_t time = decoding_read_time(loki->decoding, value->text);
    if (time != TIME_UNKNOWN && !expects_date)
        decoding_note(loki->decoding, "a time is not a whole number of nanoseconds, and was converted");
    return time;
}

static int add_json_entry(struct loki *loki, const struct json_value *time, const struct json_value *line,
                          const struct json_value *metadata, bool expects_date) {
    int64_t nanoseconds = read_json_time(loki, time, expects_date);
    if (nanoseconds == TIME_UNKNOWN)
        keep_as_attribute(loki, "timestamp", time->text, "an entry's time is not in nanoseconds since 1970");
    if (metadata->kind == JSON_IS_OBJECT)
        append_members(loki, metadata->text);
    else if (metadata->kind != JSON_IS_NULL)
        keep_as_attribute(loki, "metadata", decoding_json_text(loki->decoding, metadata, &loki->value),
                          "an entry's structured metadata is not an object");
    struct span text = decoding_json_text(loki->decoding, line, &loki->value);
    if (line->kind != JSON_IS_STRING)
        decoding_note(loki->decoding, "an entry's line is not a string");
    return add_entry(loki, nanoseconds, text);
}

/* Reads ["nanoseconds", "line", {metadata}], or the old form {"ts": "date", "line": "line"}. */
static int read_json_entry(struct loki *loki, const struct json_value *entry) {
    struct json_value time = { 0 }, line = { 0 }, metadata = { 0 }, key, value;
    struct json_walk parts = json_walk_tolerantly(entry->text);
    bool is_sound = false;
    if (entry->kind == JSON_IS_ARRAY)
        is_sound = json_next(&parts, NULL, &time) && json_next(&parts, NULL, &line) &&
                   (!json_next(&parts, NULL, &metadata) || !json_next(&parts, NULL, &value));
    while (entry->kind == JSON_IS_OBJECT && json_next(&parts, &key, &value)) {
        if (span_equal(key.text, SPAN("ts")) || span_equal(key.text, SPAN("timestamp")))
            time = value;
        else if (span_equal(key.text, SPAN("line")))
            line = value, is_sound = true;
        else
            attrs_append_string(&loki->attrs, json_text(&key, &loki->key),
                                decoding_json_text(loki->decoding, &value, &loki->value));
    }
    if (is_sound)
        return add_json_entry(loki, &time, &line, &metadata, entry->kind == JSON_IS_OBJECT);
    loki->attrs.size = 0;
    return add_odd_entry(loki, decoding_json_text(loki->decoding, entry, &loki->value),
                         "an entry is not an array such as [\"nanoseconds\", \"line\"]");
}

static int read_json_stream(struct loki *loki, const struct json_value *stream) {
    struct json_value labels = { 0 }, entries = { 0 }, key, value;
    struct json_walk members = json_walk_tolerantly(stream->text);
    while (stream->kind == JSON_IS_OBJECT && json_next(&members, &key, &value)) {
        if (span_equal(key.text, SPAN("stream")) || span_equal(key.text, SPAN("labels")))
            labels = value.kind == JSON_IS_NULL ? labels : value;
        else if (span_equal(key.text, SPAN("values")) || span_equal(key.text, SPAN("entries")))
            entries = value.kind == JSON_IS_NULL ? entries : value;
    }
    if (entries.kind != JSON_IS_ARRAY)
        return decoding_add_unreadable(loki->decoding, decoding_json_text(loki->decoding, stream, &loki->value),
                                       "a stream is not an object with the array \"values\"");
    if (labels.kind == JSON_IS_OBJECT)
        append_members(loki, labels.text);
    else if (labels.kind != JSON_IS_NULL)
        append_labels(loki, json_text(&labels, &loki->key));
    int status = begin_stream(loki);
    for (struct json_walk walk = json_walk_tolerantly(entries.text); status == 0 && json_next(&walk, NULL, &value);)
        status = read_json_entry(loki, &value);
    return status;
}

int loki_decode_json(struct decoding *decoding, struct span body) {
    SCOPED(loki_free) struct loki loki = { .decoding = decoding };
    struct json_value root, list = { 0 }, key, value;
    int status = decoding_scan_json(decoding, body, &root);
    if (status < 0)
        return status;
    struct json_walk walk = json_walk_tolerantly(root.text);
    while (root.kind == JSON_IS_OBJECT && list.kind != JSON_IS_ARRAY && json_next(&walk, &key, &value))
        list = span_equal(key.text, SPAN("streams")) ? value : list;
    if (list.kind != JSON_IS_ARRAY)
        return decoding_refuse_json(decoding, &root, "not a Loki push request: it needs the array \"streams\"");
    for (walk = json_walk_tolerantly(list.text); status == 0 && json_next(&walk, NULL, &value);) {
        decoding->has_content = true;
        status = read_json_stream(&loki, &value);
    }
    return status;
}

static int64_t read_timestamp(struct loki *loki, struct span message, bool *failed) {
    struct wire_reader reader = { .rest = message };
    uint64_t seconds = 0, nanoseconds = 0;
    for (struct protobuf_field field; protobuf_next(&reader, &field);)
        if (field.number <= 2)
            *(field.number == 1 ? &seconds : &nanoseconds) = field.value;
    *failed |= reader.failed;
    if (seconds < INT64_MAX / SECOND && nanoseconds < SECOND)
        return (int64_t)decoding_nanoseconds(loki->decoding, seconds * SECOND + nanoseconds);
    SCOPED_BUFFER struct buffer text = { 0 };
    number_append_signed(&text, (int64_t)seconds);
    int64_t time = decoding_read_time(loki->decoding, buffer_span(&text));
    decoding_note(loki->decoding, "a timestamp's seconds or nanoseconds are out of range");
    if (time == TIME_UNKNOWN)
        attrs_append_string(&loki->attrs, SPAN("timestamp"), buffer_span(&text));
    return time;
}

static int read_entry(struct loki *loki, struct span entry) {
    struct wire_reader pairs = { .rest = entry };
    bool failed = false;
    for (struct span pair; protobuf_next_bytes(&pairs, ENTRY_METADATA, &pair);)
        attrs_append_string(&loki->attrs, protobuf_find_bytes(pair, 1, &failed), protobuf_find_bytes(pair, 2, &failed));
    int64_t time = read_timestamp(loki, protobuf_find_bytes(entry, ENTRY_TIME, &failed), &failed);
    struct span line = protobuf_find_bytes(entry, ENTRY_LINE, &failed);
    if (!failed && !pairs.failed)
        return add_entry(loki, time, line);
    if (!line.size)
        return add_odd_entry(loki, entry, "an entry's protobuf is damaged");
    decoding_note(loki->decoding, "an entry's protobuf is damaged");
    return add_entry(loki, time, line);
}

static int read_stream(struct loki *loki, struct span stream) {
    bool failed = false;
    append_labels(loki, protobuf_find_bytes(stream, STREAM_LABELS, &failed));
    if (failed)
        decoding_note(loki->decoding, "a stream's protobuf is damaged");
    int status = begin_stream(loki);
    struct wire_reader entries = { .rest = stream };
    struct span rest = stream;
    for (struct span entry; status == 0 && protobuf_next_bytes(&entries, STREAM_ENTRIES, &entry); rest = entries.rest)
        status = read_entry(loki, entry);
    return status == 0 && entries.failed ? add_odd_entry(loki, rest, "a stream's protobuf is damaged") : status;
}

int loki_decode_protobuf(struct decoding *decoding, struct span body) {
    SCOPED(loki_free) struct loki loki = { .decoding = decoding };
    struct wire_reader streams = { .rest = body };
    int status = 0;
    decoding->has_content = body.size;
    for (struct span stream; status == 0 && protobuf_next_bytes(&streams, REQUEST_STREAMS, &stream);)
        status = read_stream(&loki, stream);
    return streams.failed ? malformed(&loki, "its protobuf is damaged or cut short") : status;
}
