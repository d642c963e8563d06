#include "inputs/journal/position.h"

#include "core/base/memory.h"
#include "core/base/wire.h"

#define POSITION_VERSION 1

bool journal_id_parse(struct span text, struct journal_id *out) {
    if (text.size != 2 * sizeof out->bytes)
        return false;
    for (size_t i = 0; i < sizeof out->bytes; i++) {
        int byte = ascii_hex_byte(text.data[2 * i], text.data[2 * i + 1]);
        if (byte < 0)
            return false;
        out->bytes[i] = (uint8_t)byte;
    }
    return true;
}

struct journal_id_text journal_id_text(struct journal_id id) {
    struct journal_id_text out = { "" };
    for (size_t i = 0; i < 2 * sizeof id.bytes; i++)
        out.text[i] = "0123456789abcdef"[id.bytes[i / 2] >> (i % 2 ? 0 : 4) & 15];
    return out;
}

static bool parse_hex(struct span text, uint64_t *out) {
    *out = 0;
    for (size_t i = 0; i < text.size; i++) {
        int digit = ascii_hex_value(text.data[i]);
        if (digit < 0)
            return false;
        *out = *out << 4 | (uint64_t)digit;
    }
    return text.size && text.size <= 16;
}

bool journal_cursor_parse(struct span cursor, struct journal_id *sequence, struct journal_mark *out) {
    size_t parsed = 0;
    *out = (struct journal_mark){ .ordinal = 1 };
    while (cursor.size) {
        struct span part = span_split(&cursor, ';'), value = span_skip(part, 2);
        switch (span_at(part, 1) == '=' ? part.data[0] : 0) {
        case 's':
            parsed += journal_id_parse(value, sequence);
            break;
        case 'b':
            parsed += journal_id_parse(value, &out->boot);
            break;
        case 'i':
            parsed += parse_hex(value, &out->seqnum);
            break;
        case 'm':
            parsed += parse_hex(value, &out->monotonic);
            break;
        case 't':
            parsed += parse_hex(value, &out->realtime);
            break;
        case 'x':
            parsed += parse_hex(value, &out->hash);
            break;
        default:
            break;
        }
    }
    return parsed == 6;
}

void journal_position_pass(struct journal_position *position, const struct journal_mark *entry) {
    if (!position->last.seqnum || !journal_id_equal(entry->boot, position->last.boot)) {
        position->boot_first = *entry;
        position->boot_count = 0;
    }
    position->last = *entry;
    position->tail = MAX(position->tail, entry->seqnum);
    position->count += position->count != JOURNAL_COUNT_UNKNOWN;
    position->boot_count += position->boot_count != JOURNAL_COUNT_UNKNOWN;
}

static void put_id(struct buffer *out, const struct journal_id *id) {
    buffer_append(out, (struct span){ (const char *)id->bytes, sizeof id->bytes });
}

static struct journal_id get_id(struct wire_reader *reader) {
    struct journal_id id = { { 0 } };
    struct span bytes = wire_take(reader, sizeof id.bytes);
    if (!reader->failed)
        memcpy(id.bytes, bytes.data, sizeof id.bytes);
    return id;
}

/* The numbers of a position, in their stored order. */
/* clang-format off */
#define POSITION_NUMBERS(X)                                                           \
    X(head) X(tail) X(count) X(boot_count) X(gone_order) X(inode)                     \
    X(last.seqnum) X(last.monotonic) X(last.realtime) X(last.hash) X(last.ordinal)    \
    X(boot_first.monotonic) X(boot_first.realtime) X(boot_first.hash)
/* clang-format on */

void journal_position_encode(const struct journal_position *position, struct buffer *out) {
    wire_put_varint(out, POSITION_VERSION);
    wire_put_varint(out, position->is_complete);
    put_id(out, &position->sequence);
    put_id(out, &position->last.boot);
#define PUT(member) wire_put_varint(out, position->member);
    POSITION_NUMBERS(PUT)
#undef PUT
    wire_put_bytes(out, span_of(position->path));
}

bool journal_position_decode(struct span state, struct journal_position *out) {
    struct wire_reader reader = { .rest = state };
    if (wire_get_varint(&reader) != POSITION_VERSION)
        return false;
    struct journal_position position = { .is_complete = wire_get_varint(&reader) };
    position.sequence = get_id(&reader);
    position.last.boot = position.boot_first.boot = get_id(&reader);
#define GET(member) position.member = wire_get_varint(&reader);
    POSITION_NUMBERS(GET)
#undef GET
    struct span path = wire_get_bytes(&reader);
    if (reader.failed)
        return false;
    position.path = memory_string(path);
    *out = position;
    return true;
}
