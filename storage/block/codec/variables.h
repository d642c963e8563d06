/*
 * Finds the variables in text. A variable is a run of letters, digits and "_.:-/" that holds a digit. The functions
 * keep no state.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

struct variable {
    uint32_t start, size;
};

typedef VECTOR(struct variable) variable_list;

/*
 * Replaces `out` with the variables of `text`, whose last byte must not be part of one. Returns whether the text holds
 * a byte that templates use as a marker.
 */
bool variables_find(const struct buffer *text, variable_list *out);
/* Gives the result of variables_find without vector instructions. */
bool variables_find_portable(const struct buffer *text, variable_list *out);
