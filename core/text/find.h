/* Searches that look at sixteen bytes at a time. None reads outside its text. */
#pragma once

#include "core/base/span.h"

/* The offset of the first `a` or `b` at or after `from`, or the size of the text. */
size_t find_either(struct span text, size_t from, char a, char b);
/* The first occurrence of `lower`, which is in lower case and not empty, ignoring ASCII case; or NULL. */
const char *find_caseless(struct span text, struct span lower);
