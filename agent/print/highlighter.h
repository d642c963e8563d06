/* Finds where in a message a filter's words and regular expressions match. A highlighter belongs to one thread. */
#pragma once

#include "core/record/filter/filter.h"

/* A zeroed highlighter finds nothing. */
struct highlighter {
    VECTOR(const struct regex *) regexes;
    struct regex *words;
    struct regex_matcher matcher;
};

/* The filter must outlive the highlighter. */
void highlighter_init(struct highlighter *highlighter, const struct filter_node *filter);
/* Finds the first match at or after `from` that is not empty. It serves as a text_style's `find_highlight`. */
bool highlighter_find(void *highlighter, struct span text, size_t from, struct span *out);
void highlighter_free(struct highlighter *highlighter);
