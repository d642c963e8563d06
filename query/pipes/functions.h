/*
 * The operators and functions of expressions. They keep no state, and write only to the buffers of their call. A
 * function that cannot work with its arguments gives null, or in LogsQL possibly NaN.
 */
#pragma once

#include "query/pipes/value.h"

#define FUNCTION_MAX_ARGUMENTS 16

struct call {
    const struct value *arguments;
    size_t count;
    enum dialect dialect;
    struct buffer *result, *scratch; /* all start empty; `scratch` is an array of three */
};

struct function {
    const char *name;
    size_t fewest, most;
    bool gives_text;
    struct value (*apply)(const struct call *call);                   /* NULL if the function has `compute` */
    struct rational (*compute)(struct rational a, struct rational b); /* with one argument, `b` is not a number */
};

/* The table of all functions. It ends with a row that has no name. */
extern const struct function functions[];

const struct function *function_find(struct span name);
struct value function_apply(const struct function *function, const struct call *call);
