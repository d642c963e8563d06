/*
 * Classifies 32 bytes at once into masks, which have one bit for each byte. The functions read all 32 bytes, so the
 * text needs a buffer's slack (BUFFER_SLACK) behind it. SSE2 is part of every x86-64; elsewhere the portable forms are
 * used, and the tests hold the two equal.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define MASK_WIDTH 32

struct masks {
    uint32_t digit, word, upper, space;
};

/* The bits for the first `size` bytes. */
static inline uint32_t mask_of_first(size_t size) {
    return (uint32_t)((UINT64_C(1) << (size < MASK_WIDTH ? size : MASK_WIDTH)) - 1);
}

static inline struct masks masks_portable(const char *bytes) {
    struct masks masks = { 0 };
    for (unsigned i = 0; i < MASK_WIDTH; i++) {
        masks.digit |= (uint32_t)ascii_is_digit(bytes[i]) << i;
        masks.word |= (uint32_t)ascii_is_word(bytes[i]) << i;
        masks.upper |= (uint32_t)ascii_is_upper(bytes[i]) << i;
        masks.space |= (uint32_t)(bytes[i] == ' ') << i;
    }
    return masks;
}

static inline uint32_t mask_of_differences_portable(const char *a, const char *b) {
    uint32_t mask = 0;
    for (unsigned i = 0; i < MASK_WIDTH; i++)
        mask |= (uint32_t)(a[i] != b[i]) << i;
    return mask;
}

static inline uint32_t mask_of_either_portable(const char *bytes, char a, char b) {
    uint32_t mask = 0;
    for (unsigned i = 0; i < MASK_WIDTH; i++)
        mask |= (uint32_t)(bytes[i] == a || bytes[i] == b) << i;
    return mask;
}

#ifdef __SSE2__
static inline __m128i masks_load(const char *bytes) {
    return _mm_loadu_si128((const __m128i *)(const void *)bytes);
}

static inline __m128i masks_in_range(__m128i bytes, char first, char last) {
    __m128i moved = _mm_add_epi8(bytes, _mm_set1_epi8((char)(0x80 - first)));
    return _mm_cmplt_epi8(moved, _mm_set1_epi8((char)(0x80 + last - first + 1)));
}

static inline struct masks masks_of(const char *bytes) {
    struct masks masks = { 0 };
#pragma GCC unroll 2
    for (unsigned half = 0; half < MASK_WIDTH; half += 16) {
        __m128i chunk = masks_load(bytes + half), digit = masks_in_range(chunk, '0', '9');
        __m128i letter = masks_in_range(_mm_or_si128(chunk, _mm_set1_epi8(0x20)), 'a', 'z');
        __m128i word = _mm_or_si128(_mm_or_si128(digit, letter), _mm_cmpeq_epi8(chunk, _mm_set1_epi8('_')));
        masks.digit |= (uint32_t)_mm_movemask_epi8(digit) << half;
        masks.word |= (uint32_t)_mm_movemask_epi8(word) << half;
        masks.upper |= (uint32_t)_mm_movemask_epi8(masks_in_range(chunk, 'A', 'Z')) << half;
        masks.space |= (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(chunk, _mm_set1_epi8(' '))) << half;
    }
    return masks;
}

static inline uint32_t mask_of_differences(const char *a, const char *b) {
    uint32_t low = (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(masks_load(a), masks_load(b)));
    return ~(low | (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(masks_load(a + 16), masks_load(b + 16))) << 16);
}

static inline uint32_t mask_of_either(const char *bytes, char a, char b) {
    uint32_t mask = 0;
#pragma GCC unroll 2
    for (unsigned half = 0; half < MASK_WIDTH; half += 16) {
        __m128i chunk = masks_load(bytes + half);
        __m128i either = _mm_or_si128(_mm_cmpeq_epi8(chunk, _mm_set1_epi8(a)), _mm_cmpeq_epi8(chunk, _mm_set1_epi8(b)));
        mask |= (uint32_t)_mm_movemask_epi8(either) << half;
    }
    return mask;
}
#else
#define mask_of_either mask_of_either_portable
#define masks_of masks_portable
#define mask_of_differences mask_of_differences_portable
#endif

/* memcmp for short runs, with no branch on where they differ. */
static inline bool equal_with_slack(const char *a, const char *b, size_t size) {
    uint32_t differences = 0;
    for (; size > MASK_WIDTH; a += MASK_WIDTH, b += MASK_WIDTH, size -= MASK_WIDTH)
        differences |= mask_of_differences(a, b);
    return !(differences | (mask_of_differences(a, b) & mask_of_first(size)));
}

/* Walks over the words of a text. Set `rest`; the others start zeroed. */
struct word_walk {
    struct span rest;
    const char *window;
    struct masks masks;
    uint32_t starts; /* a bit where each remaining word of the window starts; the caller may clear some */
};

/* Moves the window on, so that it ends between words unless one word fills it. False at the end of the text. */
static inline bool word_walk_advance(struct word_walk *walk) {
    if (!walk->rest.size)
        return false;
    size_t size = walk->rest.size < MASK_WIDTH ? walk->rest.size : MASK_WIDTH;
    walk->window = walk->rest.data;
    walk->masks = masks_of(walk->window);
    if (walk->rest.size > MASK_WIDTH && ~walk->masks.word) {
        size -= (size_t)__builtin_clz(~walk->masks.word);
    } else if (walk->rest.size > MASK_WIDTH) {
        while (ascii_is_word(span_at(walk->rest, size)))
            size++;
    }
    walk->masks.word &= mask_of_first(size);
    walk->starts = walk->masks.word & ~(walk->masks.word << 1);
    walk->rest = (struct span){ walk->window + size, walk->rest.size - size };
    return true;
}

/* Takes the next word of the window. `walk->starts` must not be 0. */
static inline struct span word_walk_take(struct word_walk *walk) {
    unsigned start = (unsigned)__builtin_ctz(walk->starts);
    walk->starts &= walk->starts - 1;
    if (!~walk->masks.word)
        return span_between(walk->window, walk->rest.data);
    return (struct span){ walk->window + start, (size_t)__builtin_ctzll(~((uint64_t)walk->masks.word >> start)) };
}
