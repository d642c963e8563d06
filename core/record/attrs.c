#include "core/record/attrs.h"

#include "core/base/wire.h"

/* The tag byte is 1 C PPP TTT: C for a counted key and value, which may hold NUL; then the place and the type. */
#define TAG_ALWAYS 0x80U
#define TAG_COUNTED 0x40U

/* Copies `text`, and returns whether it had no NUL. Most keys and values are too short to repay two library calls. */
static inline bool copy_plain(char *to, struct span text) {
    const uint64_t ones = UINT64_C(0x0101010101010101);
    uint64_t zeros = 0;
    if (text.size < 8) {
        for (size_t i = 0; i < text.size; i++)
            zeros |= !(to[i] = text.data[i]);
        return !zeros;
    }
    for (size_t done = 0; done < text.size; done += 8) {
        size_t at = MIN(done, text.size - 8);
        uint64_t word = wire_load64(text.data + at);
        wire_store64(to + at, word);
        zeros |= (word - ones) & ~word & ones << 7;
    }
    return !zeros;
}

void attrs_append(struct buffer *list, struct attr attr) {
    unsigned tag = TAG_ALWAYS | (unsigned)attr.place << 3 | (unsigned)attr.type;
    size_t size = attr.key.size + attr.value.size + 3;
    char *to = buffer_reserve(list, size);
    if (copy_plain(to + 1, attr.key) && copy_plain(to + attr.key.size + 2, attr.value)) {
        to[0] = (char)tag;
        to[attr.key.size + 1] = to[size - 1] = 0;
        list->size += size;
        return;
    }
    buffer_push(list, (char)(tag | TAG_COUNTED));
    wire_put_varint(list, attr.key.size);
    wire_put_varint(list, attr.value.size);
    /* The NULs keep a length byte from joining the word beside it, which would hide that word from a search. */
    buffer_push(list, 0);
    buffer_append(list, attr.key);
    buffer_push(list, 0);
    buffer_append(list, attr.value);
    buffer_push(list, 0);
}

static struct span take_terminated(struct wire_reader *reader, uint64_t size) {
    struct span text = wire_take(reader, size);
    wire_take(reader, 1);
    return text;
}

bool attrs_next(struct span *list, struct attr *out) {
    if (!list->size)
        return false;
    unsigned tag = (unsigned char)list->data[0];
    struct wire_reader reader = { .rest = span_skip(*list, 1) };
    struct attr attr = { .type = (enum attr_type)(tag & 7), .place = (enum attr_place)(tag >> 3 & 7) };
    if (tag & TAG_COUNTED) {
        uint64_t key_size = wire_get_varint(&reader);
        uint64_t value_size = wire_get_varint(&reader);
        wire_take(&reader, 1);
        attr.key = take_terminated(&reader, key_size);
        attr.value = take_terminated(&reader, value_size);
    } else {
        attr.key = take_terminated(&reader, span_until(reader.rest, 0).size);
        attr.value = take_terminated(&reader, span_until(reader.rest, 0).size);
    }
    if (reader.failed || attr.type > ATTR_EMPTY || attr.place > ATTR_ENVELOPE)
        return false;
    *list = reader.rest;
    *out = attr;
    return true;
}
