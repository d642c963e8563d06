#include "inputs/forward/decode.h"

#include <math.h>
#include <msgpack.h>

#include "core/base64.h"
#include "core/decompress.h"
#include "core/number.h"
#include "core/wire.h"
#include "inputs/forward/measure.h"

static int malformed(const struct forward_decoder *decoder, const char *reason) {
    return error_set(decoder->error, -EBADMSG, "%s", reason);
}

static int too_large(const struct forward_decoder *decoder) {
    return error_set(decoder->error, -E2BIG,
                     "it holds more than memory_limit and max_request_size allow; send smaller chunks");
}

static bool is_text(const msgpack_object *value) {
    return value->type == MSGPACK_OBJECT_STR || value->type == MSGPACK_OBJECT_BIN;
}

static struct span text_of(const msgpack_object *value) {
    return value->type == MSGPACK_OBJECT_STR   ? (struct span){ value->via.str.ptr, value->via.str.size }
           : value->type == MSGPACK_OBJECT_BIN ? (struct span){ value->via.bin.ptr, value->via.bin.size }
                                               : SPAN("");
}

static const msgpack_object *member(const msgpack_object *map, const char *key) {
    static const msgpack_object nil = { .type = MSGPACK_OBJECT_NIL };
    for (size_t i = 0; map && map->type == MSGPACK_OBJECT_MAP && i < map->via.map.size; i++)
        if (span_equal(text_of(&map->via.map.ptr[i].key), span_of(key)))
            return &map->via.map.ptr[i].val;
    return &nil;
}

/* Unlike json_append_string it keeps bytes that are not UTF-8, which the scanner lets through. */
static void append_string(struct buffer *out, struct span text) {
    buffer_push(out, '"');
    for (size_t i = 0; i < text.size; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (c == '"' || c == '\\' || c == '\n')
            buffer_append(out, c == '"' ? SPAN("\\\"") : c == '\n' ? SPAN("\\n") : SPAN("\\\\"));
        else if (c < ' ')
            buffer_format(out, "\\u%04x", c);
        else
            buffer_push(out, (char)c);
    }
    buffer_push(out, '"');
}

static void append_scalar(struct buffer *out, const msgpack_object *value) {
    if (value->type == MSGPACK_OBJECT_BOOLEAN)
        buffer_append(out, value->via.boolean ? SPAN("true") : SPAN("false"));
    else if (value->type == MSGPACK_OBJECT_POSITIVE_INTEGER)
        number_append(out, value->via.u64);
    else if (value->type == MSGPACK_OBJECT_NEGATIVE_INTEGER)
        number_append_signed(out, value->via.i64);
    else if ((value->type == MSGPACK_OBJECT_FLOAT32 || value->type == MSGPACK_OBJECT_FLOAT64) &&
             isfinite(value->via.f64))
        number_append_double(out, value->via.f64);
    else if (value->type == MSGPACK_OBJECT_EXT)
        base64_append(out, (struct span){ value->via.ext.ptr, value->via.ext.size });
    else
        buffer_append(out, SPAN("null"));
}

/* msgpack-c has limited the depth to 32. */
static void append_json(struct buffer *out, const msgpack_object *value, bool is_key) {
    bool is_map = value->type == MSGPACK_OBJECT_MAP;
    if (is_text(value)) {
        append_string(out, text_of(value));
    } else if (!is_key && (is_map || value->type == MSGPACK_OBJECT_ARRAY)) {
        buffer_push(out, is_map ? '{' : '[');
        for (size_t i = 0; i < (is_map ? value->via.map.size : value->via.array.size); i++) {
            buffer_append(out, i ? SPAN(",") : SPAN(""));
            if (is_map) {
                append_json(out, &value->via.map.ptr[i].key, true);
                buffer_push(out, ':');
            }
            append_json(out, is_map ? &value->via.map.ptr[i].val : &value->via.array.ptr[i], false);
        }
        buffer_push(out, is_map ? '}' : ']');
    } else {
        struct span quote = is_key || value->type == MSGPACK_OBJECT_EXT ? SPAN("\"") : SPAN("");
        buffer_append(out, quote);
        append_scalar(out, value);
        buffer_append(out, quote);
    }
}

static int64_t read_time(const msgpack_object *time) {
    if (time->type == MSGPACK_OBJECT_ARRAY && time->via.array.size) /* Fluent Bit pairs it with metadata. */
        time = time->via.array.ptr;
    if (time->type == MSGPACK_OBJECT_EXT && !time->via.ext.type && time->via.ext.size == 8)
        return __builtin_bswap32(wire_load32(time->via.ext.ptr)) * SECOND +
               __builtin_bswap32(wire_load32(time->via.ext.ptr + 4));
    if (time->type == MSGPACK_OBJECT_FLOAT64 && time->via.f64 > 0 && time->via.f64 <= UINT32_MAX)
        return llround(time->via.f64 * 1e6) * 1000;
    return time->type == MSGPACK_OBJECT_POSITIVE_INTEGER && time->via.u64 && time->via.u64 <= UINT32_MAX
               ? time->via.i64 * SECOND
               : TIME_UNKNOWN;
}

static int add_event(struct forward_decoder *decoder, const msgpack_object *time, const msgpack_object *fields) {
    if (fields->type != MSGPACK_OBJECT_MAP)
        return malformed(decoder, "a record is not a map");
    decoder->json.size = 0;
    append_json(&decoder->json, fields, false);
    struct record *record = object_mapper_add(&decoder->mapper, buffer_span(&decoder->json));
    record->source_time = read_time(time);
    record->source_attrs = decoder->source_attrs;
    return batch_size(decoder->batch) > decoder->batch_limit ? too_large(decoder) : 0;
}

static int add_entry(struct forward_decoder *decoder, const msgpack_object *entry) {
    if (entry->type != MSGPACK_OBJECT_ARRAY || entry->via.array.size < 2)
        return malformed(decoder, "an entry is not a pair of time and record");
    return add_event(decoder, &entry->via.array.ptr[0], &entry->via.array.ptr[1]);
}

typedef int value_reader(struct forward_decoder *decoder, const msgpack_object *value);

/* Takes one value from `bytes`, or all of them if it is cut short. */
static int read_value(struct forward_decoder *decoder, struct span *bytes, value_reader *read) {
    struct measure measure = { 0 };
    bool is_whole = measure_value(&measure, *bytes);
    struct span value = span_first(*bytes, is_whole ? measure.size : SIZE_MAX);
    *bytes = span_skip(*bytes, value.size);
    if (measure.values * sizeof(msgpack_object) > decoder->batch_limit / 2)
        return too_large(decoder);
    SCOPED(msgpack_unpacked_destroy) msgpack_unpacked unpacked;
    msgpack_unpacked_init(&unpacked);
    if (!is_whole || msgpack_unpack_next(&unpacked, value.data, value.size, NULL) != MSGPACK_UNPACK_SUCCESS)
        return malformed(decoder, "its msgpack is damaged, cut short, or nested more than 32 deep");
    return read(decoder, &unpacked.data);
}

static int add_packed(struct forward_decoder *decoder, struct span entries, const msgpack_object *options) {
    SCOPED_BUFFER struct buffer unpacked = { 0 };
    struct span name = text_of(member(options, "compressed"));
    enum compression compression;
    if (!compression_from_name(name, &compression) && !span_equal(name, SPAN("text")))
        return malformed(decoder, "`compressed` must be gzip or zstd");
    int status = compression == COMPRESSION_NONE
                     ? 0
                     : decompress_all(compression, entries, decoder->max_unpacked_size, &unpacked);
    if (status < 0)
        return status == -EFBIG ? too_large(decoder) : malformed(decoder, "its compressed entries are damaged");
    entries = compression == COMPRESSION_NONE ? entries : buffer_span(&unpacked);
    while (status == 0 && entries.size)
        status = read_value(decoder, &entries, add_entry);
    return status;
}

static void set_tag(struct forward_decoder *decoder, struct span tag) {
    decoder->json.size = 0;
    attrs_append_string(&decoder->json, SPAN("tag"), tag);
    buffer_append(&decoder->json, decoder->input_attrs);
    if (!span_equal(buffer_span(&decoder->json), decoder->source_attrs))
        decoder->source_attrs = arena_copy(&decoder->batch->arena, buffer_span(&decoder->json));
}

static int write_ack(void *acks, const char *data, size_t size) {
    buffer_append(acks, (struct span){ data, size });
    return 0;
}

static void add_ack(struct forward_decoder *decoder, const msgpack_object *chunk) {
    msgpack_packer packer;
    msgpack_packer_init(&packer, &decoder->acks, write_ack);
    msgpack_pack_map(&packer, 1);
    msgpack_pack_str_with_body(&packer, "ack", 3);
    msgpack_pack_object(&packer, *chunk);
}

static int add_message(struct forward_decoder *decoder, const msgpack_object *message) {
    if (message->type == MSGPACK_OBJECT_NIL) /* A heartbeat. */
        return 0;
    if (message->type != MSGPACK_OBJECT_ARRAY || message->via.array.size < 2 || !is_text(message->via.array.ptr))
        return malformed(decoder, "it is not an array that starts with a tag");
    const msgpack_object *parts = message->via.array.ptr;
    bool is_list = parts[1].type == MSGPACK_OBJECT_ARRAY, is_single = !is_list && !is_text(&parts[1]);
    size_t count = message->via.array.size, options_at = is_single ? 3 : 2;
    const msgpack_object *options = count > options_at ? &parts[options_at] : NULL,
                         *signal = member(options, "fluent_signal");
    if (signal->type == MSGPACK_OBJECT_POSITIVE_INTEGER && signal->via.u64)
        return malformed(decoder, "it holds metrics or traces, and logyard takes only logs");
    set_tag(decoder, text_of(parts));
    int status = 0;
    if (is_single)
        status = count > 2 ? add_event(decoder, &parts[1], &parts[2]) : malformed(decoder, "it has no record");
    else if (!is_list)
        status = add_packed(decoder, text_of(&parts[1]), options);
    for (size_t i = 0; is_list && status == 0 && i < parts[1].via.array.size; i++)
        status = add_entry(decoder, &parts[1].via.array.ptr[i]);
    if (status == 0 && is_text(member(options, "chunk")))
        add_ack(decoder, member(options, "chunk"));
    return status;
}

void forward_decode(struct forward_decoder *decoder, struct span messages) {
    decoder->mapper.batch = decoder->batch;
    decoder->mapper.message_keys = SPAN("log,message,msg,MESSAGE,");
    decoder->mapper.max_attrs_size = decoder->max_attrs_size;
    while (messages.size) {
        size_t before = decoder->batch->records.count;
        if (read_value(decoder, &messages, add_message) < 0) {
            decoder->batch->records.count = before;
            decoder->rejected++;
        }
    }
}

void forward_decoder_free(struct forward_decoder *decoder) {
    object_mapper_free(&decoder->mapper);
    buffer_free(&decoder->acks);
    buffer_free(&decoder->json);
}
