/* Finds where in a message a filter's words and regular expressions match. */
#pragma once

#include "core/record/filter/filter.h"

/* A zeroed one finds nothing. */
struct highlighter {
    VECTOR(const struct regex *) regexes;
    struct regex *words;
    struct regex_matcher matcher;
};

/* Borrows the filter. */
void highlighter_init(struct highlighter *highlighter, const struct filter_node *filter);
/* The first match from an offset on, if there is one that is not empty. It fits a text_style. */
bool highlighter_find(void *highlighter, struct span text, size_t from, struct span *out);
void highlighter_free(struct highlighter *highlighter);
