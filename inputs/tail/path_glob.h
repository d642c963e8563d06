/* Path patterns: the shell's `*`, `?`, `[...]` and `{a,b}` within a name, and `**` for any number of directories. */
#pragma once

#include <sys/stat.h>

#include "core/vector.h"

struct glob_visitor {
    void (*file)(void *context, const char *path, const struct stat *facts); /* a regular file, or a link to one */
    void (*directory)(void *context, const char *path);                      /* one in which a match could appear */
    /* `unseen` stands for the files that the failure hides: it is `path` and the rest of the pattern. */
    void (*failure)(void *context, const char *path, const char *unseen, int status);
    void *context;
};

/* `pattern` is absolute. `**` follows no links, so it cannot loop. */
void path_glob_walk(const char *pattern, const struct glob_visitor *visitor);
/* A pattern without a slash is tried on the last part of the path. */
bool path_glob_matches(const char *pattern, const char *path);
