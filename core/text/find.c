#include "core/text/find.h"

#ifdef __SSE2__
#include <emmintrin.h>

static __m128i load(const char *at) {
    return _mm_loadu_si128((const __m128i *)(const void *)at);
}

/* Setting bit 5 lowers a letter; it also confuses some punctuation, so a hit is only a candidate. */
static __m128i may_equal(const char *at, char byte) {
    return _mm_cmpeq_epi8(_mm_or_si128(load(at), _mm_set1_epi8(0x20)), _mm_set1_epi8((char)(byte | 0x20)));
}
#endif

size_t find_either(struct span text, size_t from, char a, char b) {
#ifdef __SSE2__
    for (__m128i as = _mm_set1_epi8(a), bs = _mm_set1_epi8(b); text.size >= 16 && from < text.size; from += 16) {
        /* The final step overlaps the one before it rather than run past the end. */
        size_t start = from + 16 <= text.size ? from : text.size - 16;
        __m128i bytes = load(text.data + start);
        unsigned hits =
            (unsigned)_mm_movemask_epi8(_mm_or_si128(_mm_cmpeq_epi8(bytes, as), _mm_cmpeq_epi8(bytes, bs))) >>
            (from - start);
        if (hits)
            return from + (size_t)__builtin_ctz(hits);
    }
#endif
    for (; from < text.size; from++)
        if (text.data[from] == a || text.data[from] == b)
            return from;
    return text.size;
}

static bool equals_lower(const char *at, struct span lower) {
    for (size_t i = 0; i < lower.size; i++)
        if (ascii_lower(at[i]) != lower.data[i])
            return false;
    return true;
}

const char *find_caseless(struct span text, struct span lower) {
    if (lower.size > text.size)
        return NULL;
    size_t starts = text.size - lower.size + 1, from = 0;
#ifdef __SSE2__
    for (size_t last = lower.size - 1; starts >= 16 && from < starts; from += 16) {
        /* The final step overlaps the one before it rather than run past the end. */
        const char *at = text.data + (from + 16 <= starts ? from : starts - 16);
        __m128i both = _mm_and_si128(may_equal(at, lower.data[0]), may_equal(at + last, lower.data[last]));
        for (unsigned hits = (unsigned)_mm_movemask_epi8(both); hits; hits &= hits - 1)
            if (equals_lower(at + __builtin_ctz(hits), lower))
                return at + __builtin_ctz(hits);
    }
#endif
    for (; from < starts; from++)
        if (equals_lower(text.data + from, lower))
            return text.data + from;
    return NULL;
}
