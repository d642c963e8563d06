/*
 * Pure helpers that tell whether a line continues the record before it, as an indented line or part of a stack trace.
 */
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

/* Returns the phase after the first line of a record. */
enum trace_phase trace_begin(struct span line);
/* Returns whether `line`, which must not be blank, continues the record, and if so moves `*phase` on. */
bool trace_continues(enum trace_phase *phase, struct span line);
