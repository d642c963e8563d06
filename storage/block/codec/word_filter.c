#include "storage/block/codec/word_filter.h"

#include "core/base/crc32c.h"
#include "core/base/hash.h"
#include "core/base/masks.h"
#include "core/base/wire.h"

#define SHORTEST_NUMBER 6
#define SHORTEST_ADDRESS 7
#define LONGEST_GAP 31
#define PROBES 6
#define FEWEST_BITS_PER_WORD 8
#define MOST_BITS_PER_WORD 20
#define CHECKSUM_SIZE 4
#define MIX UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t mix(uint64_t value) {
    value *= MIX;
    return value ^ value >> 29;
}

/* Setting bit 5 folds the case of a word's bytes and keeps them apart. Reads up to seven bytes past the word. */
static inline uint64_t hash_word(struct span word) {
    const uint64_t fold = UINT64_C(0x2020202020202020);
    uint64_t hash = word.size;
    size_t done = 0;
    for (; word.size - done > 8; done += 8)
        hash = mix(hash ^ (wire_load64(word.data + done) | fold));
    uint64_t last = (wire_load64(word.data + done) | fold) << (8 * (8 - (word.size - done)));
    return mix(mix(hash ^ last >> (8 * (8 - (word.size - done))))) | 1;
}

static inline bool is_short_number(struct span word) {
    return word.size < SHORTEST_NUMBER && ascii_is_digit(word.data[0]);
}

/* The gap bit for digits that a Z may follow; 0 for other words. */
static uint32_t gap_of(struct span word) {
    size_t digits = span_count_digits(word);
    bool is_number = digits == word.size || (digits + 1 == word.size && ascii_lower(word.data[digits]) == 'z');
    return is_number && digits && word.size <= LONGEST_GAP ? 1U << word.size : 0;
}

static inline void place(struct word_set *set, uint64_t hash) {
    size_t mask = set->slots.count - 1, i = (size_t)(hash * set->key >> 40) & mask;
    while (set->slots.items[i] && set->slots.items[i] != hash)
        i = (i + 1) & mask;
    set->count += !set->slots.items[i];
    set->slots.items[i] = hash;
}

static void grow(struct word_set *set) {
    struct word_set larger = { .key = set->key ? set->key : hash_random() | 1, .gaps = set->gaps };
    size_t size = MAX(set->slots.count * 2, 1024);
    VECTOR_RESIZE(&larger.slots, size);
    memset(larger.slots.items, 0, size * sizeof(uint64_t));
    VECTOR_EACH (slot, &set->slots)
        if (*slot)
            place(&larger, *slot);
    word_set_free(set);
    *set = larger;
}

static inline void add_word(struct word_set *set, struct span word) {
    if (set->count * 3 >= set->slots.count)
        grow(set);
    place(set, hash_word(word));
}

/* Moves on to the next stretch of words, leaving out the short numbers without a look at each. */
static inline bool advance_past_short_numbers(struct word_walk *walk) {
    if (!word_walk_advance(walk))
        return false;
    uint32_t pairs = walk->masks.word & walk->masks.word >> 1;
    _Static_assert(SHORTEST_NUMBER == 6, "three pairs in a row");
    walk->starts &= ~walk->masks.digit | (pairs & pairs >> 2 & pairs >> 4);
    return true;
}

struct span word_address_at(struct span text) {
    size_t size = 0;
    for (int part = 0; part < 4; part++) {
        size_t digits = span_count_digits(span_first(span_skip(text, size), 4));
        char after = span_at(text, size + digits);
        if (!digits || digits > 3 || (part < 3 ? after != '.' : ascii_is_word(after)))
            return SPAN("");
        size += digits + 1;
    }
    return span_first(text, size - 1);
}

/* Takes the next address from `text`; they may overlap, as in "1.2.3.4.5". */
static bool next_address(struct span text, size_t *offset, struct span *out) {
    while (*offset + SHORTEST_ADDRESS - 1 <= text.size) {
        size_t dot = *offset + span_until(span_skip(text, *offset), '.').size, start = dot;
        *offset = dot + 1;
        if (dot + SHORTEST_ADDRESS - 1 > text.size || !ascii_is_digit(text.data[dot + 1]))
            continue;
        while (start && dot - start < 4 && ascii_is_word(text.data[start - 1]))
            start--;
        if ((*out = word_address_at(span_skip(text, start))).size)
            return true;
    }
    return false;
}

void word_set_add_text(struct word_set *set, struct span text) {
    struct span address;
    for (size_t offset = 0; text.size >= SHORTEST_ADDRESS && next_address(text, &offset, &address);)
        add_word(set, address);
    for (struct word_walk walk = { .rest = text }; advance_past_short_numbers(&walk);)
        while (walk.starts)
            add_word(set, word_walk_take(&walk));
}

bool word_set_skip_timestamp(struct word_set *set, struct span timestamp) {
    for (struct word_walk walk = { .rest = timestamp }; advance_past_short_numbers(&walk);)
        while (walk.starts) {
            struct span word = word_walk_take(&walk);
            if (!span_has_digit(word))
                add_word(set, word);
            else if (!gap_of(word))
                return false;
            set->gaps |= gap_of(word);
        }
    return !next_address(timestamp, &(size_t){ 0 }, &(struct span){ 0 });
}

size_t word_set_least_size(struct span example) {
    struct masks masks = masks_of(example.data);
    return masks.word & ~(masks.word << 1) & ~masks.digit & mask_of_first(example.size) ? 0 : SHORTEST_NUMBER;
}

static size_t page_of(uint64_t hash, size_t filter_size, size_t *page_size) {
    *page_size = MIN(filter_size, WORD_FILTER_PAGE_SIZE);
    return (size_t)((hash >> 32) * (filter_size / *page_size) >> 32) * *page_size;
}

static inline size_t next_bit(uint64_t *state, size_t page_size) {
    *state *= MIX;
    return (size_t)((*state >> 32) * ((page_size - CHECKSUM_SIZE) * 8) >> 32);
}

void word_set_write(const struct word_set *set, size_t data_size, struct buffer *out) {
    size_t bits = MIN(MAX(data_size, set->count * FEWEST_BITS_PER_WORD), set->count * MOST_BITS_PER_WORD);
    size_t size = bits / 8 + 1 + CHECKSUM_SIZE, page_size = MIN(size, WORD_FILTER_PAGE_SIZE);
    size = (size + page_size / 2) / page_size * page_size;
    char *filter = memset(buffer_reserve(out, size), 0, size);
    VECTOR_EACH (slot, &set->slots) {
        uint64_t state = *slot;
        unsigned char *page = state ? (unsigned char *)filter + page_of(state, size, &page_size) : NULL;
        for (int i = 0; page && i < PROBES; i++) {
            size_t bit = next_bit(&state, page_size);
            page[bit / 8] |= (unsigned char)(1 << bit % 8);
        }
    }
    for (char *page = filter; page < filter + size; page += page_size)
        wire_store32(page + page_size - CHECKSUM_SIZE, crc32c(0, (struct span){ page, page_size - CHECKSUM_SIZE }));
    out->size += size;
}

void word_set_clear(struct word_set *set) {
    if (set->count)
        memset(set->slots.items, 0, set->slots.count * sizeof(uint64_t));
    set->count = 0;
    set->gaps = 0;
}

void word_set_free(struct word_set *set) {
    VECTOR_FREE(&set->slots);
}

bool word_probe_make(struct span word, struct word_probe *out) {
    if (!word.size || is_short_number(word))
        return false;
    SCOPED_BUFFER struct buffer padded = { 0 };
    buffer_append(&padded, word);
    *out = (struct word_probe){ hash_word(buffer_span(&padded)), gap_of(word) };
    return true;
}

size_t word_probe_page(const struct word_probe *probe, size_t filter_size, size_t *page_size) {
    return page_of(probe->hash, filter_size, page_size);
}

bool word_probe_test(const struct word_probe *probe, struct span page) {
    if (page.size <= CHECKSUM_SIZE ||
        crc32c(0, span_first(page, page.size - CHECKSUM_SIZE)) != wire_load32(span_end(page) - CHECKSUM_SIZE))
        return true;
    uint64_t state = probe->hash;
    for (int i = 0; i < PROBES; i++) {
        size_t bit = next_bit(&state, page.size);
        if (!(page.data[bit / 8] >> bit % 8 & 1))
            return false;
    }
    return true;
}
