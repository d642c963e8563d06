/* The operators and functions of expressions. One that cannot work with its arguments gives null. */
#pragma once

#include "query/pipes/value.h"

#define FUNCTION_MAX_ARGUMENTS 16

struct call {
    const struct value *arguments;
    size_t count;
    enum dialect dialect;
    struct buffer *result, *scratch; /* empty; the latter are three */
};

struct function {
    const char *name;
    size_t fewest, most;
    bool gives_text;
    struct value (*apply)(const struct call *call);                   /* NULL for one over numbers */
    struct rational (*compute)(struct rational a, struct rational b); /* with one argument, `b` is not a number */
};

/* Ends with a row that has no name. */
extern const struct function functions[];

const struct function *function_find(struct span name);
struct value function_apply(const struct function *function, const struct call *call);
