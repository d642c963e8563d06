/* PCRE2 with bounded work. A compiled regex may be shared between threads; a matcher may not. */
#pragma once

#include <stdint.h>

#include "core/buffer.h"
#include "core/error.h"

enum regex_flags {
    REGEX_CASELESS = 1,
    REGEX_WHOLE_TEXT = 2, /* a dot matches a line feed too, and $ only the very end */
};

struct regex;

/* Pattern and text are UTF-8, and invalid bytes match nothing. On failure `*fault` is the offset in `pattern` that
 * PCRE2 blames. */
int regex_compile(struct span pattern, unsigned flags, struct regex **out, size_t *fault, struct error *error);
void regex_free(struct regex *regex);
/* Appends a pattern that matches just this text. */
void regex_append_literal(struct buffer *out, struct span text);

/* Starts zeroed. */
struct regex_matcher {
    struct regex_state *state;
    uint64_t gave_up; /* how many searches reached the limit on work, and so counted as no match */
};

bool regex_search(const struct regex *regex, struct span text, struct regex_matcher *matcher);
/* The same from an offset on, and `*out` is what matched. */
bool regex_find(const struct regex *regex, struct span text, size_t from, struct regex_matcher *matcher,
                struct span *out);
size_t regex_name_count(const struct regex *regex);
/* After a search of `text` that matched: the name and value of a named group, or false if it took no part. */
bool regex_named_group(const struct regex *regex, const struct regex_matcher *matcher, size_t index, struct span text,
                       struct span *name, struct span *value);
void regex_matcher_free(struct regex_matcher *matcher);
