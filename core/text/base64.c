#include "core/text/base64.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_append(struct buffer *out, struct span bytes) {
    for (; bytes.size; bytes = span_skip(bytes, 3)) {
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (unsigned char)span_at(bytes, i);
        for (size_t i = 0; i < 4; i++)
            buffer_push(out, (char)(i <= bytes.size ? alphabet[group >> (18 - 6 * i) & 63] : '='));
    }
}

bool base64_decode(struct buffer *out, struct span text) {
    for (int padding = 0; padding < 2 && span_ends_with(text, SPAN("=")); padding++)
        text.size--;
    uint32_t bits = 0;
    size_t before = out->size;
    unsigned held = 0;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        const char *hit = c ? strchr(alphabet, c == '-' ? '+' : c == '_' ? '/' : c) : NULL;
        if (!hit || text.size % 4 == 1) {
            out->size = before;
            return false;
        }
        bits = bits << 6 | (uint32_t)(hit - alphabet);
        held += 6;
        if (held >= 8) {
            held -= 8;
            buffer_push(out, (char)(bits >> held));
        }
    }
    return true;
}
