#include "core/base/utf8.h"

#include "core/base/wire.h"

static unsigned byte_at(struct span text, size_t index) {
    return (unsigned char)span_at(text, index);
}

static bool is_continuation(unsigned byte) {
    return (byte & 0xc0) == 0x80;
}

static size_t announced_size(unsigned lead) {
    return lead < 0x80 ? 1 : lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
}

size_t utf8_character_size(struct span text) {
    unsigned lead = byte_at(text, 0), second = byte_at(text, 1);
    size_t size = text.size ? announced_size(lead) : 0;
    for (size_t i = 1; i < size; i++)
        if (!is_continuation(byte_at(text, i)))
            return 0;
    bool overlong = (lead == 0xe0 && second < 0xa0) || (lead == 0xf0 && second < 0x90);
    bool forbidden = (lead == 0xed && second >= 0xa0) || (lead == 0xf4 && second >= 0x90);
    return overlong || forbidden ? 0 : size;
}

static bool is_ascii(struct span text) {
    uint64_t bits = text.size >= 8 ? wire_load64(span_end(text) - 8) : 0;
    for (size_t i = 0; i + 8 <= text.size; i += 8)
        bits |= wire_load64(text.data + i);
    for (size_t i = 0; text.size < 8 && i < text.size; i++)
        bits |= (unsigned char)text.data[i];
    return !(bits & UINT64_C(0x8080808080808080));
}

static size_t valid_prefix(struct span text) {
    size_t done = is_ascii(text) ? text.size : 0;
    for (size_t size = 1; done < text.size && size; done += size)
        size = ascii_is_high(text.data[done]) ? utf8_character_size(span_skip(text, done)) : 1;
    return done;
}

bool utf8_is_valid(struct span text) {
    return valid_prefix(text) == text.size;
}

void utf8_append_valid(struct buffer *out, struct span text) {
    for (size_t valid; text.size; text = span_skip(text, valid + 1)) {
        buffer_append(out, span_first(text, valid = valid_prefix(text)));
        if (valid < text.size)
            buffer_append(out, SPAN(UTF8_REPLACEMENT));
    }
}

void utf8_append(struct buffer *out, uint32_t code_point) {
    static const unsigned leads[] = { 0, 0xc0, 0xe0, 0xf0 };
    unsigned more = code_point < 0x80 ? 0 : code_point < 0x800 ? 1 : code_point < 0x10000 ? 2 : 3;
    buffer_push(out, (char)(leads[more] | code_point >> (6 * more)));
    while (more--)
        buffer_push(out, (char)(0x80 | (code_point >> (6 * more) & 0x3f)));
}

struct span utf8_cut(struct span text, size_t limit) {
    text = span_first(text, limit);
    for (size_t back = 1; back <= 3 && back <= text.size; back++) {
        unsigned byte = byte_at(text, text.size - back);
        if (!is_continuation(byte))
            return announced_size(byte) > back ? span_first(text, text.size - back) : text;
    }
    return text;
}

/* Every `step`th letter from `first` to `last` has its lower case `shift` further on. */
static const struct {
    uint16_t first, last, step;
    int16_t shift;
} ranges[] = {
    { 0xc0, 0xd6, 1, 32 },   { 0xd8, 0xde, 1, 32 },   { 0x100, 0x12e, 2, 1 },    { 0x132, 0x136, 2, 1 },
    { 0x139, 0x147, 2, 1 },  { 0x14a, 0x176, 2, 1 },  { 0x178, 0x178, 1, -121 }, { 0x179, 0x17d, 2, 1 },
    { 0x218, 0x21a, 2, 1 },  { 0x386, 0x386, 1, 38 }, { 0x388, 0x38a, 1, 37 },   { 0x38c, 0x38c, 1, 64 },
    { 0x38e, 0x38f, 1, 63 }, { 0x391, 0x3ab, 1, 32 }, { 0x3c2, 0x3c2, 1, 1 },    { 0x400, 0x40f, 1, 80 },
    { 0x410, 0x42f, 1, 32 }, { 0x460, 0x480, 2, 1 },  { 0x48a, 0x4be, 2, 1 },    { 0x531, 0x556, 1, 48 },
};

static uint32_t fold_two_byte(uint32_t c) {
    for (size_t i = 0; i < COUNT_OF(ranges) && c >= ranges[i].first; i++)
        if (c <= ranges[i].last && (c - ranges[i].first) % ranges[i].step == 0)
            return (uint32_t)((int32_t)c + ranges[i].shift);
    return c;
}

static uint32_t raise_two_byte(uint32_t c) {
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        uint32_t capital = (uint32_t)((int32_t)c - ranges[i].shift);
        if (capital >= ranges[i].first && capital <= ranges[i].last &&
            (capital - ranges[i].first) % ranges[i].step == 0)
            return capital;
    }
    return c;
}

static inline void append_in_case(struct buffer *out, struct span text, bool is_upper) {
    char *to = buffer_reserve(out, text.size);
    for (size_t i = 0; i < text.size; i++) {
        unsigned byte = byte_at(text, i);
        if (announced_size(byte) == 2 && is_continuation(byte_at(text, i + 1))) {
            uint32_t folded =
                (is_upper ? raise_two_byte : fold_two_byte)((byte & 0x1f) << 6 | (byte_at(text, i + 1) & 0x3f));
            to[i++] = (char)(0xc0 | folded >> 6);
            to[i] = (char)(0x80 | (folded & 0x3f));
        } else {
            to[i] =
                (char)(is_upper && ascii_is_letter(text.data[i]) ? text.data[i] & ~0x20 : ascii_lower(text.data[i]));
        }
    }
    out->size += text.size;
}

void utf8_append_folded(struct buffer *out, struct span text) {
    append_in_case(out, text, false);
}

void utf8_append_upper(struct buffer *out, struct span text) {
    append_in_case(out, text, true);
}

static bool steers_terminal(struct span character) {
    unsigned lead = byte_at(character, 0), second = byte_at(character, 1), third = byte_at(character, 2);
    if (lead == 0xe2)
        return (second == 0x80 && third >= 0xaa && third <= 0xae) || (second == 0x81 && third >= 0xa6 && third <= 0xa9);
    return (lead < ' ' && lead != '\t') || lead == 0x7f || (lead == 0xc2 && second < 0xa0);
}

void utf8_append_printable(struct buffer *out, struct span text, bool keep_lines) {
    while (text.size) {
        size_t size = 0;
        while (size < text.size && text.data[size] >= ' ' && text.data[size] < 0x7f)
            size++;
        char first = text.data[0];
        if (!size && (!steers_terminal(text) || (first == '\n' && keep_lines)))
            size = utf8_character_size(text);
        if (size)
            buffer_append(out, span_first(text, size));
        else if (first == '\n' || first == '\r')
            buffer_append(out, first == '\n' ? SPAN("\\n") : SPAN("\\r"));
        else
            buffer_format(out, "\\x%02x", byte_at(text, 0));
        text = span_skip(text, size ? size : 1);
    }
}
