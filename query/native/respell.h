/*
 * Recognises terms that are written as other search languages have them, and spells them in the native language. Each
 * function appends the native spelling to a buffer that the caller owns, and keeps no state. Those that return a string
 * return why the term does not work as it is, to follow the term in a sentence, or NULL if they do not know its form.
 */
#pragma once

#include "core/base/buffer.h"

/* Knows `-term` and `!term`. */
const char *respell_negation(struct span term, struct buffer *out);
/* Knows negations, `key:value`, SQL's `%text%`, and regular expressions without their slashes. */
const char *respell_text(struct span term, struct buffer *out);
/*
 * Knows `5xx`, `404,500`, `500-599` and regular expressions as the value of `key`. With `is_list`, `values` is what
 * stands between the brackets of `in (…)`.
 */
const char *respell_values(struct span key, struct span values, bool is_list, bool is_negated, struct buffer *out);
/* Returns the size of the stream selector, such as {job="db"}, that `text` starts with, or 0. */
size_t respell_selector(struct span text, struct buffer *out);
/* Makes curly quotes straight, and returns whether there were any. */
bool respell_quotes(struct span text, struct buffer *out);
