/*
 * Finds the lines in a stretch of a file, in the file's own encoding. It does no I/O and copies no bytes: a line is a
 * slice of the caller's buffer.
 */
#pragma once

#include "core/base/span.h"

/*
 * The code units that a file's text is made of. These values are stored with a file's position, so they must not
 * change.
 */
enum line_units { UNITS_UNDECIDED, UNITS_BYTES, UNITS_UTF16_LE, UNITS_UTF16_BE };

/* All that has to be remembered about a file at a point between lines. Zeroed at the file's start. */
struct line_state {
    enum line_units units;
    bool cr_ends_lines; /* CR ends a line as well as LF, which always does */
    bool has_seen_lf;
    bool discards; /* this point is inside the rest of a line that was too long */
};

struct splitter {
    struct span rest;
    struct line_state state;
    size_t max_size;
    bool is_final;     /* the bytes end a line, whatever they are */
    bool is_crowded;   /* more bytes follow, but cannot be shown together with these */
    bool may_have_nul; /* set by splitter_begin */
    size_t hole_bytes; /* counts the NUL bytes that were skipped as holes */
};

struct raw_line {
    struct span bytes; /* the line without its line ending */
    bool truncated;
};

/* Settles the units if they are undecided, and takes any byte-order mark. Returns false if that needs more bytes. */
bool splitter_begin(struct splitter *splitter, enum line_units declared);
/* Takes the next line. Returns false if no whole line is left. */
bool splitter_next(struct splitter *splitter, struct raw_line *out);
