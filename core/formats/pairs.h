/*
 * Finds the key=value pairs in a line of text: logfmt, and the looser forms that programs print. A pair points into the
 * line.
 */
#pragma once

#include "core/text/json.h"

struct pair {
    struct span key;
    struct json_value value; /* always a string */
};

/* Takes the next pair from `text`. What a quoted value holds is not searched for pairs. */
bool pairs_next(struct span *text, struct pair *out);
