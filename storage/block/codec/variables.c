#include "storage/block/codec/variables.h"

#include "storage/block/codec/template.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

/* A bit for each of 64 bytes. */
struct byte_classes {
    uint64_t token, digit, marker;
};

static inline struct byte_classes classify_portable(const char *bytes) {
    struct byte_classes classes = { 0 };
    for (unsigned i = 0; i < 64; i++) {
        char c = bytes[i];
        classes.token |= (uint64_t)(ascii_is_letter(c) | (c == '_') | ((unsigned char)(c - '-') <= ':' - '-')) << i;
        classes.digit |= (uint64_t)ascii_is_digit(c) << i;
        classes.marker |= (uint64_t)template_is_marker(c) << i;
    }
    return classes;
}

/*
 * Adding the digit bits to the token bits carries from a run's first digit to just past its end, so the sum marks the
 * ends of exactly the runs that hold a digit.
 */
__attribute__((always_inline)) static inline bool find_with(struct byte_classes (*classify)(const char *),
                                                            const struct buffer *text, variable_list *out) {
    uint64_t markers = 0;
    uint32_t open_start = 0; /* where the run that reaches into this word began */
    bool carry = false;
    out->count = 0;
    for (uint32_t base = 0; base < text->size; base += 64) {
        struct byte_classes classes = classify(text->data + base);
        uint64_t valid = text->size - base < 64 ? (UINT64_C(1) << (text->size - base)) - 1 : UINT64_MAX, sum;
        markers |= classes.marker & valid;
        bool overflow = __builtin_add_overflow(classes.token, classes.digit, &sum);
        carry = __builtin_add_overflow(sum, (uint64_t)carry, &sum) | overflow;
        VECTOR_RESERVE(out, out->count + 32);
        struct variable *next = out->items + out->count;
        for (uint64_t ends = sum & ~classes.token & valid; ends; ends &= ends - 1) {
            uint64_t gaps_before = ~classes.token & (ends - 1) & ~ends;
            uint32_t start = gaps_before ? base + 64 - (uint32_t)__builtin_clzll(gaps_before) : open_start;
            *next++ = (struct variable){ start, base + (uint32_t)__builtin_ctzll(ends) - start };
        }
        out->count = (size_t)(next - out->items);
        if (~classes.token)
            open_start = base + 64 - (uint32_t)__builtin_clzll(~classes.token);
    }
    return markers != 0;
}

bool variables_find_portable(const struct buffer *text, variable_list *out) {
    return find_with(classify_portable, text, out);
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2,bmi")))

AVX2 static inline __m256i in_range(__m256i bytes, char first, char last) {
    __m256i moved = _mm256_add_epi8(bytes, _mm256_set1_epi8((char)(0x80 - first)));
    return _mm256_cmpgt_epi8(_mm256_set1_epi8((char)(0x80 + last - first + 1)), moved);
}

AVX2 static inline struct byte_classes classify_avx2(const char *bytes) {
    struct byte_classes classes = { 0 };
    for (unsigned half = 0; half < 64; half += 32) {
        __m256i chunk = _mm256_loadu_si256((const __m256i *)(const void *)(bytes + half));
        __m256i letter = in_range(_mm256_or_si256(chunk, _mm256_set1_epi8(0x20)), 'a', 'z');
        __m256i other = _mm256_or_si256(in_range(chunk, '-', ':'), _mm256_cmpeq_epi8(chunk, _mm256_set1_epi8('_')));
        classes.token |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_or_si256(letter, other)) << half;
        classes.digit |= (uint64_t)(uint32_t)_mm256_movemask_epi8(in_range(chunk, '0', '9')) << half;
        classes.marker |= (uint64_t)(uint32_t)_mm256_movemask_epi8(in_range(chunk, TEMPLATE_VARIABLE, TEMPLATE_END))
                          << half;
    }
    return classes;
}

AVX2 static bool find_avx2(const struct buffer *text, variable_list *out) {
    return find_with(classify_avx2, text, out);
}
#endif

bool variables_find(const struct buffer *text, variable_list *out) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
        return find_avx2(text, out);
#endif
    return variables_find_portable(text, out);
}
