#include "inputs/forward/decode.h"

#include <math.h>

#include "core/base/wire.h"
#include "core/text/decompress.h"
#include "inputs/forward/measure.h"
#include "inputs/forward/value.h"

static int malformed(const struct forward_decoder *decoder, const char *reason) {
    return error_set(&decoder->decoding->error, -EBADMSG, "%s", reason);
}

/* Returns a string's own text, or any other value as JSON. The result lasts until the next call. */
static struct span text_or_json(struct forward_decoder *decoder, struct span value) {
    struct span text;
    if (value_text(value, &text))
        return text;
    decoder->json.size = 0;
    value_append_json(&decoder->json, value, decoder->decoding);
    return buffer_span(&decoder->json);
}

static int64_t read_time(struct forward_decoder *decoder, struct span value) {
    struct value_items pair;
    if (value_open(value, &pair) == VALUE_ARRAY) /* Fluent Bit pairs the time with metadata. */
        value = value_take(&pair);
    msgpack_object time = value_scalar(value);
    if (time.type == MSGPACK_OBJECT_EXT && !time.via.ext.type && time.via.ext.size == 8)
        return __builtin_bswap32(wire_load32(time.via.ext.ptr)) * SECOND +
               __builtin_bswap32(wire_load32(time.via.ext.ptr + 4));
    if (time.type == MSGPACK_OBJECT_FLOAT64 && time.via.f64 > 0 && time.via.f64 <= UINT32_MAX)
        return llround(time.via.f64 * 1e6) * 1000;
    if (time.type == MSGPACK_OBJECT_POSITIVE_INTEGER && time.via.u64 <= UINT32_MAX)
        return time.via.u64 ? time.via.i64 * SECOND : TIME_UNKNOWN;
    int64_t converted = decoding_read_time(decoder->decoding, text_or_json(decoder, value));
    decoding_note(decoder->decoding, "a time is not in seconds since 1970, %s",
                  converted == TIME_UNKNOWN ? "and is left out" : "and was converted");
    return converted;
}

static int end_record(struct forward_decoder *decoder, struct record *record, int64_t time) {
    record->source_time = time;
    record->source_attrs = decoder->source_attrs;
    decoder->decoding->is_odd |= decoder->has_odd_tag;
    return decoding_end_record(decoder->decoding);
}

static int add_text(struct forward_decoder *decoder, int64_t time, struct span text) {
    struct batch *batch = decoder->decoding->batch;
    return end_record(decoder, batch_add(batch, arena_copy(&batch->arena, text)), time);
}

static int add_event(struct forward_decoder *decoder, int64_t time, struct span fields) {
    struct value_items members;
    if (value_open(fields, &members) == VALUE_MAP)
        return end_record(decoder, object_mapper_add(&decoder->mapper, text_or_json(decoder, fields)), time);
    decoding_note(decoder->decoding, "a record is not a map, and is kept as text");
    return add_text(decoder, time, text_or_json(decoder, fields));
}

static int add_entry(struct forward_decoder *decoder, struct span entry) {
    struct value_items parts;
    if (value_open(entry, &parts) != VALUE_ARRAY || parts.count < 2) {
        decoding_note(decoder->decoding, "an entry is not a pair of time and record");
        return add_event(decoder, TIME_UNKNOWN, entry);
    }
    int64_t time = read_time(decoder, value_take(&parts));
    return add_event(decoder, time, value_take(&parts));
}

/* To msgpack, each character of plain text is a number, so a run of them is kept as one record. */
static size_t count_plain_text(struct span bytes) {
    size_t size = 0;
    while (size < bytes.size && !ascii_is_high(bytes.data[size]))
        size++;
    return size > 1 ? size : 0;
}

static int add_packed_entries(struct forward_decoder *decoder, struct span entries) {
    int status = 0;
    for (size_t size; status == 0 && entries.size; entries = span_skip(entries, size)) {
        struct measure measure = { 0 };
        if (!(size = count_plain_text(entries)) && measure_value(&measure, entries)) {
            status = add_entry(decoder, span_first(entries, size = (size_t)measure.size));
        } else {
            decoding_note(decoder->decoding, "packed entries are not msgpack or are cut short, and are kept as text");
            status = add_text(decoder, TIME_UNKNOWN, span_first(entries, size = size ? size : entries.size));
        }
    }
    return status;
}

static int add_packed(struct forward_decoder *decoder, struct span entries, struct span options) {
    SCOPED_BUFFER struct buffer unpacked = { 0 };
    struct span name;
    enum compression compression;
    value_text(value_member(options, "compressed"), &name);
    if (!compression_from_name(name, &compression) && !span_equal(name, SPAN("text")))
        return malformed(decoder, "`compressed` must be gzip or zstd");
    if (compression == COMPRESSION_NONE)
        return add_packed_entries(decoder, entries);
    int status = decompress_all(compression, entries, decoder->max_unpacked_size, &unpacked);
    if (status == -EFBIG)
        return error_set(&decoder->decoding->error, status, DECODING_UNPACKS_TOO_LARGE,
                         budget_describe_request_limit(decoder->budget, decoder->max_unpacked_size).text);
    return status < 0 ? malformed(decoder, "its compressed entries are damaged")
                      : add_packed_entries(decoder, buffer_span(&unpacked));
}

static void set_tag(struct forward_decoder *decoder, struct span value) {
    struct buffer *attrs = &decoder->mapper.attrs;
    struct span tag;
    if (!value_text(value, &tag)) {
        decoding_note(decoder->decoding, "a tag is not a string");
        tag = text_or_json(decoder, value);
    }
    decoder->has_odd_tag = decoding_take_oddness(decoder->decoding);
    attrs->size = 0;
    attrs_append_string(attrs, SPAN("tag"), tag);
    buffer_append(attrs, decoder->decoding->input_attrs);
    if (!span_equal(buffer_span(attrs), decoder->source_attrs))
        decoder->source_attrs = arena_copy(&decoder->decoding->batch->arena, buffer_span(attrs));
}

/* The second part of a message tells its mode: it is a list of entries, packed ones, or the time of a single event. */
static bool is_time(struct span second) {
    struct value_items items;
    struct span text;
    if (value_open(second, &items) == VALUE_ARRAY)
        return items.count == 2 && value_scalar(value_take(&items)).type == MSGPACK_OBJECT_EXT;
    return !value_text(second, &text) || ascii_is_digit(span_at(text, 0));
}

static int add_message(struct forward_decoder *decoder, struct span message) {
    struct value_items parts, entries;
    if (span_equal(message, SPAN("\xc0"))) /* A heartbeat. */
        return 0;
    if (value_open(message, &parts) != VALUE_ARRAY || parts.count < 2)
        return decoding_add_unreadable(decoder->decoding, text_or_json(decoder, message),
                                       "a message is not an array of a tag and events");
    struct span tag = value_take(&parts), second = value_take(&parts), text;
    bool is_single = is_time(second);
    if (is_single && !parts.count)
        return malformed(decoder, "it has no record");
    struct span fields = is_single ? value_take(&parts) : SPAN(""), options = value_take(&parts);
    msgpack_object signal = value_scalar(value_member(options, "fluent_signal"));
    if (signal.type == MSGPACK_OBJECT_POSITIVE_INTEGER && signal.via.u64)
        return malformed(decoder, "it holds metrics or traces, and logyard takes only logs");
    set_tag(decoder, tag);
    int status = 0;
    if (is_single)
        status = add_event(decoder, read_time(decoder, second), fields);
    else if (value_text(second, &text))
        status = add_packed(decoder, text, options);
    for (value_open(second, &entries); !is_single && status == 0 && entries.count;)
        status = add_entry(decoder, value_take(&entries));
    struct span chunk = value_member(options, "chunk");
    if (status == 0 && !span_equal(chunk, SPAN("\xc0"))) {
        buffer_append(&decoder->acks, SPAN("\x81\xa3"
                                           "ack"));
        buffer_append(&decoder->acks, chunk);
    }
    return status;
}

void forward_decode(struct forward_decoder *decoder, struct span messages) {
    struct decoding *decoding = decoder->mapper.decoding = decoder->decoding;
    decoder->mapper.message_keys = SPAN("log,message,msg,MESSAGE,");
    for (struct measure measure = { 0 }; measure_value(&measure, messages); measure = (struct measure){ 0 }) {
        size_t records = decoding->batch->records.count;
        uint64_t repaired = decoding->repaired;
        int status = add_message(decoder, span_first(messages, (size_t)measure.size));
        if (status == -E2BIG)
            error_format(&decoding->error, DECODING_OUTGROWS_MEMORY);
        if (status < 0) {
            decoding->batch->records.count = records;
            decoding->repaired = repaired;
            decoder->rejected++;
        }
        messages = span_skip(messages, (size_t)measure.size);
    }
}

void forward_decoder_free(struct forward_decoder *decoder) {
    object_mapper_free(&decoder->mapper);
    buffer_free(&decoder->acks);
    buffer_free(&decoder->json);
}
