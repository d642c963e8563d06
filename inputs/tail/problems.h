/*
 * What a tail input tells the operator about single paths. A problem is logged and counted once, and stays among the
 * notes of `logyard status` for as long as it lasts. The tracker owns this, and uses it only during a turn.
 */
#pragma once

#include "core/base/intern.h"
#include "core/base/log.h"
#include "inputs/input.h"

struct problems {
    struct batch_sink *sink;
    struct intern logged;
    struct log_limit limit, gap_limit, doubt_limit;
    string_list notes; /* of the scan at hand */
    size_t notes_left_out;
};

/* Logs a warning, unless the same words have been logged before. Returns whether they were new. */
__attribute__((format(printf, 2, 3))) bool problems_warn(struct problems *problems, const char *format, ...);
/* Warns that a path cannot be read, and counts it. `status` is a negative errno, or one of path_glob.h. */
void problems_report(struct problems *problems, const char *path, int status);
/* Adds a line to the status. Past a few dozen, the lines are only counted. */
__attribute__((format(printf, 2, 3))) void problems_note(struct problems *problems, const char *format, ...);
/* Adds the line for a path that cannot be read. */
void problems_note_failure(struct problems *problems, const char *path, int status);
/* Hands over the lines that have been added since the last call. */
void problems_take_notes(struct problems *problems, string_list *out);
void problems_free(struct problems *problems);
