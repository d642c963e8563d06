/*
 * Finds the level in the header of a line of text. The header is what stands before the running text: times, numbers,
 * names and bracketed fields. A level word counts there when it is marked by capitals, brackets, a colon or a column of
 * its own. The only state is the caller's `header_memory`.
 */
#pragma once

#include "core/record/level.h"

/* What the fields so far say about where the next one stands. */
struct header {
    unsigned fields;
    unsigned plain_words; /* how many plain words in a row came just before */
    unsigned numbers;     /* fields that start with a digit */
    unsigned open_brackets;
    bool has_structure; /* something other than plain words has come */
    bool follows_dash, follows_article;
};

/* A cache of what stood before the level in the last line that had one. Starts zeroed. */
struct header_memory {
    char prefix[32];
    size_t size;
    struct header header;
};

enum level line_header_level(struct span line, struct header_memory *memory);
