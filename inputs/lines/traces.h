/* Tells whether a line continues the record before it: an indented line, or a part of a stack trace. */
#pragma once

#include "core/base/span.h"

enum trace_phase {
    TRACE_NONE,
    TRACE_EXPECTED, /* the line before speaks of a failure, so an exception may follow */
    TRACE_FRAMES,
    TRACE_PYTHON, /* its exception comes after its frames */
    TRACE_GO,
    TRACE_ANY_LINE, /* Node.js shows the failing line of source first, and Rust a panic's message */
    TRACE_CARET,
};

/* The phase after the first line of a record. */
enum trace_phase trace_begin(struct span line);
/* `line` is not blank. If it continues the record, moves `*phase` on. */
bool trace_continues(enum trace_phase *phase, struct span line);
