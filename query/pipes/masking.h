/* The first step towards a message's pattern: hiding the parts that plainly vary. These functions keep no state. */
#pragma once

#include "core/base/buffer.h"

#define PATTERN_MASK '\x01'

/*
 * Appends the message's first line with PATTERN_MASK for each path, each word that holds a digit, and the value of each
 * pair or JSON member other than its message and level. Of an access log's line it keeps the method and the status.
 */
void masking_append(struct buffer *out, struct span message);

/* Whether `c` can be part of a word in a pattern. */
static inline bool masking_is_word(char c) {
    return ascii_is_word(c) || ascii_is_high(c) || c == '.' || c == '-' || c == '/' || c == '@' || c == '+' ||
           c == '%' || c == '\\';
}
