/* Interprets the value of the `multiline` option, and warns of a pattern that is probably a mistake. */
#pragma once

#include "core/base/error.h"

enum multiline_mode { MULTILINE_OFF, MULTILINE_TRACES, MULTILINE_PATTERN };

/* The names of languages, alone or with commas between them, mean their stack traces. */
enum multiline_mode multiline_mode_of(const char *value);
/* Serves as an option's `doubt`: it warns that a plain word which is no known name is taken for a pattern. */
bool multiline_doubt(const char *value, struct error *warning);

/* Notices that a pattern for first lines does not match. It starts zeroed, and belongs to one line reader. */
struct pattern_watch {
    bool has_matched_here; /* in the stretch of a file at hand; the reader sets it */
    bool has_matched_before, has_warned;
    size_t unmatched_lines;
};

/* Starts another stretch of a file. */
void pattern_watch_begin(struct pattern_watch *watch);
/* Notes a finished record of this many lines, and warns once if the pattern seems not to fit the file. */
void pattern_watch_record(struct pattern_watch *watch, size_t lines, const char *pattern, const char *path);
