/*
 * Path patterns: the shell's `*`, `?` and `[...]` within a name, `{a,b}` anywhere, and `**` for any number of
 * directories. Walking blocks on the disk. The module keeps no state, so any thread may use it.
 */
#pragma once

#include <errno.h>
#include <sys/stat.h>

#include "core/base/vector.h"

/* Why a path leads to no file, besides the errors of the file system. */
enum {
    GLOB_NO_DIRECTORY = -ENOENT, /* a directory that the pattern spells out does not exist; `path` is the pattern */
    GLOB_BROKEN_LINK = -ENOLINK,
    GLOB_NOT_A_FILE = -ENXIO,    /* a named pipe, a socket or a device */
    GLOB_SEVERAL_PATHS = -E2BIG, /* the pattern matches nothing, and looks like a list */
};

struct glob_visitor {
    void (*file)(void *context, const char *path, const struct stat *info); /* a regular file, or a link to one */
    void (*directory)(void *context, const char *path);                     /* one in which a match could appear */
    /* `unseen` stands for the files that the failure hides: it is `path` and the rest of the pattern. */
    void (*failure)(void *context, const char *path, const char *unseen, int status);
    void *context;
};

/* `pattern` is absolute. `**` follows no links, so it cannot loop. */
void path_glob_walk(const char *pattern, const struct glob_visitor *visitor);
/* Explains the status of a failure, and how to fix it if that is known. The caller frees the text. */
char *path_glob_explain(const char *path, int status);
/* A pattern without a slash is tried on the last part of the path. */
bool path_glob_matches(const char *pattern, const char *path);
