#include "storage/block/chunk_id.h"

#include "core/base/clock.h"
#include "core/base/hash.h"
#include "core/base/wire.h"
#include "core/text/number.h"

#define VERSION_BITS UINT64_C(0x7000)
#define COUNTER_MASK UINT64_C(0xfff)

static const char *const suffixes[CHUNK_STATE_COUNT] = { ".active", ".chunk", ".partial", ".damaged" };

/* The first half: 48 bits of milliseconds, the version, and a 12-bit counter. */
static uint64_t first_half(const struct chunk_id *id) {
    return __builtin_bswap64(wire_load64(id->bytes));
}

static void set_first_half(struct chunk_id *id, uint64_t milliseconds, uint64_t counter) {
    wire_store64(id->bytes, __builtin_bswap64(milliseconds << 16 | VERSION_BITS | counter));
}

struct chunk_id chunk_id_new(void) {
    struct chunk_id id;
    set_first_half(&id, 0, hash_random() & COUNTER_MASK / 2);
    wire_store64(id.bytes + 8, hash_random());
    id.bytes[8] = (uint8_t)(0x80 | (id.bytes[8] & 0x3f));
    return id;
}

struct chunk_id chunk_id_after(const struct chunk_id *previous, int64_t now) {
    struct chunk_id id = *previous;
    uint64_t then = first_half(previous) >> 16, counter = (first_half(previous) + 1) & COUNTER_MASK;
    uint64_t milliseconds = (uint64_t)MAX(now, 0) / MILLISECOND;
    if (milliseconds > then)
        set_first_half(&id, milliseconds, 0);
    else
        set_first_half(&id, then + !counter, counter);
    return id;
}

int64_t chunk_id_time(const struct chunk_id *id) {
    return (int64_t)MIN(first_half(id) >> 16, (uint64_t)(INT64_MAX / MILLISECOND)) * MILLISECOND;
}

static bool dash_precedes(size_t byte) {
    return byte == 4 || byte == 6 || byte == 8 || byte == 10;
}

struct chunk_name chunk_name(const struct chunk_id *id, enum chunk_state state) {
    struct chunk_name name;
    char *to = name.text;
    for (size_t i = 0; i < sizeof id->bytes; i++) {
        if (dash_precedes(i))
            *to++ = '-';
        *to++ = "0123456789abcdef"[id->bytes[i] >> 4];
        *to++ = "0123456789abcdef"[id->bytes[i] & 15];
    }
    memcpy(to, suffixes[state], strlen(suffixes[state]) + 1);
    return name;
}

bool chunk_id_parse(struct span text, struct chunk_id *out) {
    for (size_t i = 0; i < sizeof out->bytes; i++) {
        if (dash_precedes(i) && !span_take(&text, '-'))
            return false;
        int byte = ascii_hex_byte(span_at(text, 0), span_at(text, 1));
        if (byte < 0)
            return false;
        out->bytes[i] = (uint8_t)byte;
        text = span_skip(text, 2);
    }
    return !text.size;
}

bool chunk_name_parse(const char *name, struct chunk_id *id, enum chunk_state *state) {
    if (!chunk_id_parse(span_first(span_of(name), CHUNK_ID_TEXT_SIZE), id) || id->bytes[6] >> 4 != 7)
        return false;
    for (*state = CHUNK_ACTIVE; *state < CHUNK_STATE_COUNT; ++*state)
        if (!strcmp(name, chunk_name(id, *state).text))
            return true;
    return false;
}

void ref_append(struct buffer *out, const struct chunk_id *origin, uint64_t serial) {
    struct chunk_name name = chunk_name(origin, CHUNK_SEALED);
    buffer_append(out, (struct span){ name.text, CHUNK_ID_TEXT_SIZE });
    buffer_push(out, ':');
    number_append(out, serial);
}

bool ref_parse(struct span text, uint64_t *serial) {
    struct chunk_id origin;
    return chunk_id_parse(span_split(&text, ':'), &origin) && number_parse_unsigned(text, serial) &&
           *serial < UINT64_MAX;
}
