/*
 * A block's word filter is a Bloom filter over its words, by which a query skips the blocks that lack a word. The
 * filter is cut into pages that each carry a checksum, so a query reads and trusts only the page for its word.
 *
 * An IPv4 address counts as one more word. Two kinds of words are left out: short ones that start with a digit, which
 * nearly every block holds, and the fractions of timestamps, which would cost more than the rest of the line. `gaps`
 * has a bit for each length of number that is left out.
 *
 * The block encoder owns the set that collects the words. Probing keeps no state.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

#define WORD_FILTER_PAGE_SIZE 256

/* The distinct words of a block. Starts zeroed. All text given to it must have a buffer's slack behind it. */
struct word_set {
    VECTOR(uint64_t) slots;
    size_t count;
    uint64_t key;
    uint32_t gaps;
};

void word_set_add_text(struct word_set *set, struct span text);
/* Marks the numbers in a timestamp as left out. Returns false if it has other words with digits, which vary. */
bool word_set_skip_timestamp(struct word_set *set, struct span timestamp);
/* The size below which text with words like these, which differ only in their digits, adds nothing to a set. */
size_t word_set_least_size(struct span example);
/* Appends the filter, sized to be small beside `data_size` bytes of block. */
void word_set_write(const struct word_set *set, size_t data_size, struct buffer *out);
void word_set_clear(struct word_set *set);
void word_set_free(struct word_set *set);

struct word_probe {
    uint64_t hash;
    uint32_t gap; /* if this bit of `gaps` is set, the filter has left out words like this one */
};

/* The IPv4 address that `text` starts with, or nothing. */
struct span word_address_at(struct span text);
/* Prepares the lookup of a word or an IPv4 address. Returns false if filters never hold such a word. */
bool word_probe_make(struct span word, struct word_probe *out);
/* The page to read from a filter of `filter_size` bytes. */
size_t word_probe_page(const struct word_probe *probe, size_t filter_size, size_t *page_size);
/* False only if the page is sound and rules the word out. */
bool word_probe_test(const struct word_probe *probe, struct span page);
