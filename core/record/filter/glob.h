/*
 * A glob is literal text with optional stars, matched without regard to case. It lives in the arena that it was
 * compiled into and never changes, so threads may share it.
 */
#pragma once

#include "core/base/arena.h"
#include "core/base/buffer.h"

/* The pieces lie between the stars, folded: "a*b*" has "a", "b" and "". */
struct glob {
    struct span *pieces;
    size_t count;
    bool is_ascii;
};

/* Stars in `text` count only if `has_stars`; `open_end` adds one at the end. */
struct glob glob_compile(struct arena *arena, struct span text, bool has_stars, bool open_end);

/* Whether the glob covers all of `value`; a star stands for anything. */
bool glob_matches_value(const struct glob *glob, struct span value, struct buffer *scratch);
/* Whether the glob occurs in `text` between word boundaries; a star stands for part of a word. */
bool glob_occurs_in(const struct glob *glob, struct span text, struct buffer *scratch);

/* Walks over the whole words that every text which the glob matches must hold. Starts zeroed. */
struct glob_words {
    size_t piece, offset;
};

bool glob_next_word(const struct glob *glob, struct glob_words *walk, struct span *out);
