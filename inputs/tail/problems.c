#include "inputs/tail/problems.h"

#include <stdarg.h>
#include <stdio.h>

#include "inputs/tail/path_glob.h"

#define MAX_LOGGED 4096
#define ALWAYS_LOGGED 20
#define MAX_NOTES 50

static char *format_list(const char *format, va_list arguments) {
    char *text = NULL;
    return memory_checked(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

bool problems_warn(struct problems *problems, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    SCOPED_MEMORY char *text = format_list(format, arguments);
    va_end(arguments);
    uint64_t hash = hash_stable(span_of(text));
    struct span key = { (const char *)&hash, sizeof hash };
    if (intern_find(&problems->logged, key) != INTERN_MISSING)
        return false;
    if (intern_count(&problems->logged) < MAX_LOGGED)
        intern_add(&problems->logged, key);
    if (intern_count(&problems->logged) <= ALWAYS_LOGGED || log_limit_allows(&problems->limit))
        log_warning("input %s: %s", problems->sink->name, text);
    return true;
}

static char *explain(const char *path, int status) {
    if (status == -EBADMSG)
        return memory_string(SPAN("its compression is unfinished or damaged"));
    if (status == -EPROTONOSUPPORT)
        return memory_string(SPAN("it is an archive, or packed with something other than gzip or zstd, so it is "
                                  "skipped. Unpack it for `logyard import`, or `exclude` it"));
    return path_glob_explain(path, status);
}

void problems_report(struct problems *problems, const char *path, int status) {
    SCOPED_MEMORY char *why = explain(path, status);
    if (problems_warn(problems, "cannot read %s: %s", path, why))
        counter_add(&problems->sink->counters, COUNTER_READ_ERRORS, 1);
}

void problems_note(struct problems *problems, const char *format, ...) {
    if (problems->notes.count >= MAX_NOTES) {
        problems->notes_left_out++;
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    VECTOR_PUSH(&problems->notes, format_list(format, arguments));
    va_end(arguments);
}

void problems_note_failure(struct problems *problems, const char *path, int status) {
    SCOPED_MEMORY char *why = explain(path, status);
    problems_note(problems, "cannot read %s: %s", path, why);
}

void problems_take_notes(struct problems *problems, string_list *out) {
    if (problems->notes_left_out)
        VECTOR_PUSH(&problems->notes, memory_format("%zu more notes are left out", problems->notes_left_out));
    *out = problems->notes;
    problems->notes = (string_list){ 0 };
    problems->notes_left_out = 0;
}

void problems_free(struct problems *problems) {
    intern_free(&problems->logged);
    string_list_free(&problems->notes);
}
