#include "inputs/lines/multiline.h"

#include "core/base/log.h"

/* A few lines without a first one may be the late end of a record, once the pattern is known to match somewhere. */
#define LATE_LINES 20

static bool is_listed(struct span word, const char *const *names) {
    for (; *names; names++)
        if (span_equal_caseless(word, span_of(*names)))
            return true;
    return false;
}

enum multiline_mode multiline_mode_of(const char *value) {
    /* A container's pieces are joined without this option. */
    static const char *const off[] = { "off", "false", "no", "none", "docker", "cri", NULL };
    static const char *const traces[] = { "auto",  "true",       "on",         "yes",    "java", "jvm",    "kotlin",
                                          "scala", "python",     "go",         "golang", "node", "nodejs", "node.js",
                                          "js",    "javascript", "typescript", "dotnet", ".net", "csharp", "c#",
                                          "ruby",  "php",        "rust",       NULL };
    enum multiline_mode mode = MULTILINE_OFF;
    for (struct span rest = span_of(value); rest.size;) {
        struct span word = span_trim(span_split(&rest, ','));
        if (is_listed(word, traces))
            mode = MULTILINE_TRACES;
        else if (!is_listed(word, off))
            return MULTILINE_PATTERN;
    }
    return mode;
}

bool multiline_doubt(const char *value, struct error *warning) {
    if (multiline_mode_of(value) != MULTILINE_PATTERN || !ascii_is_letter(*value))
        return false;
    for (const char *c = value; *c; c++)
        if (!ascii_is_word(*c) && !ascii_is_one_of(*c, ",- "))
            return false;
    error_format(warning,
                 "\"%s\" is taken as a regular expression, so every line without it is joined to the line before; "
                 "write `auto` for stack traces, or /%s/ if that is meant",
                 value, value);
    return true;
}

void pattern_watch_begin(struct pattern_watch *watch) {
    watch->has_matched_before |= watch->has_matched_here;
    watch->has_matched_here = false;
}

void pattern_watch_record(struct pattern_watch *watch, size_t lines, const char *pattern, const char *path) {
    if (watch->has_matched_here || watch->has_warned)
        return;
    watch->unmatched_lines += lines;
    watch->has_warned = watch->has_matched_before ? lines >= LATE_LINES : watch->unmatched_lines > 1;
    if (watch->has_warned)
        log_warning("the multiline pattern \"%s\" matches no line that was just read from %s, so unrelated lines may "
                    "be joined. It has to match the first line of each record; `auto` joins stack traces",
                    pattern, path);
}
