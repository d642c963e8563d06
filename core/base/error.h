/*
 * An error is the text of a failure that a person will read: where, what, and how to mend it. The caller provides the
 * struct, and a function that fails fills it and returns a negative errno.
 */
#pragma once

#include <errno.h>

#include "core/base/span.h"

struct error {
    char text[1024];
};

__attribute__((format(printf, 2, 3))) void error_format(struct error *error, const char *format, ...);
/* Puts context, such as a file and line, before the text. */
__attribute__((format(printf, 2, 3))) void error_prefix(struct error *error, const char *format, ...);
/* Describes a failure and yields `status`, for `return error_set(...)`. */
#define error_set(error, status, ...) (error_format(error, __VA_ARGS__), (status))

/* Appends the part of `source` around `offset` and a caret under it. */
void error_point_at(struct error *error, struct span source, size_t offset);

/* Appends the names that are known, and points out one that `typed` is probably a slip for. */
void error_suggest(struct error *error, struct span typed, const char *const *known, size_t count);
