#include "inputs/tail/path_glob.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>

#include "core/file.h"

#define MAX_DEPTH 64

static bool name_matches(struct span pattern, struct span name) {
    const char *open = span_find(pattern, '{'),
               *close = open ? span_find(span_between(open, span_end(pattern)), '}') : NULL;
    if (!close) {
        SCOPED_MEMORY char *pattern_text = memory_string(pattern), *name_text = memory_string(name);
        return fnmatch(pattern_text, name_text, FNM_PERIOD) == 0;
    }
    for (struct span choices = span_between(open + 1, close + 1); choices.size;) {
        struct span choice = span_until(span_split(&choices, ','), '}');
        SCOPED_MEMORY char *chosen =
            memory_format("%.*s%.*s%.*s", SPAN_FORMAT(span_between(pattern.data, open)), SPAN_FORMAT(choice),
                          SPAN_FORMAT(span_between(close + 1, span_end(pattern))));
        if (name_matches(span_of(chosen), name))
            return true;
    }
    return false;
}

/* A name may have what would be wildcards in it. */
static bool part_matches(struct span part, struct span name) {
    return span_equal(part, name) || name_matches(part, name);
}

static bool has_wildcard(struct span part) {
    return span_find(part, '*') || span_find(part, '?') || span_find(part, '[') || span_find(part, '{') ||
           span_find(part, '\\');
}

static void fail(const char *path, struct span rest, int status, const struct glob_visitor *visitor) {
    SCOPED_BUFFER struct buffer unseen = { 0 };
    buffer_append(&unseen, span_of(path));
    while (rest.size) {
        struct span part = span_split(&rest, '/');
        /* Spelled as several levels, so that a pattern for one level does not cover it. */
        buffer_format(&unseen, "/%.*s", SPAN_FORMAT(span_equal(part, SPAN("**")) ? SPAN("*/*/*") : part));
    }
    visitor->failure(visitor->context, path, buffer_string(&unseen), status);
}

static void walk(const char *path, struct span pattern, unsigned depth, const struct glob_visitor *visitor);

static void enter(const char *directory, struct span name, struct span rest, unsigned depth,
                  const struct glob_visitor *visitor) {
    SCOPED_MEMORY char *path = memory_format("%s/%.*s", directory, SPAN_FORMAT(name));
    struct stat facts;
    if (stat(path, &facts) < 0) {
        if (errno != ENOENT && errno != ENOTDIR)
            fail(path, rest, -errno, visitor);
    } else if (!rest.size && S_ISREG(facts.st_mode)) {
        visitor->file(visitor->context, path, &facts);
    } else if (rest.size && S_ISDIR(facts.st_mode)) {
        walk(path, rest, depth + 1, visitor);
    }
}

static void descend(const char *directory, const char *name, struct span pattern, unsigned depth,
                    const struct glob_visitor *visitor) {
    SCOPED_MEMORY char *path = memory_format("%s/%s", directory, name);
    struct stat facts;
    if (name[0] != '.' && depth < MAX_DEPTH && lstat(path, &facts) == 0 && S_ISDIR(facts.st_mode))
        walk(path, pattern, depth + 1, visitor);
}

static void walk(const char *path, struct span pattern, unsigned depth, const struct glob_visitor *visitor) {
    const char *directory = *path ? path : "/";
    struct span rest = pattern, part = span_split(&rest, '/');
    bool is_deep = span_equal(part, SPAN("**"));
    if (!has_wildcard(part)) {
        SCOPED_MEMORY char *next = memory_format("%s/%.*s", path, SPAN_FORMAT(part));
        struct stat facts;
        if (!rest.size || lstat(next, &facts) < 0 || S_ISLNK(facts.st_mode))
            visitor->directory(visitor->context, directory);
        enter(path, part, rest, depth, visitor);
        return;
    }
    SCOPED_STRINGS string_list names = { 0 };
    visitor->directory(visitor->context, directory);
    int status = file_list(AT_FDCWD, directory, &names);
    if (status < 0 && status != -ENOENT)
        fail(directory, pattern, status, visitor);
    while (span_equal(part, SPAN("**")))
        part = rest.size ? span_split(&rest, '/') : SPAN("*");
    VECTOR_EACH (name, &names) {
        if (part_matches(part, span_of(*name)))
            enter(path, span_of(*name), rest, depth, visitor);
        if (is_deep)
            descend(path, *name, pattern, depth, visitor);
    }
}

void path_glob_walk(const char *pattern, const struct glob_visitor *visitor) {
    walk("", span_skip(span_of(pattern), 1), 0, visitor);
}

static bool parts_match(struct span pattern, struct span path) {
    while (pattern.size && path.size) {
        struct span rest = pattern, part = span_split(&rest, '/');
        if (span_equal(part, SPAN("**"))) {
            if (!rest.size || parts_match(rest, path))
                return true;
            span_split(&path, '/');
        } else if (part_matches(part, span_split(&path, '/'))) {
            pattern = rest;
        } else {
            return false;
        }
    }
    return !pattern.size && !path.size;
}

bool path_glob_matches(const char *pattern, const char *path) {
    SCOPED_MEMORY char *anchored = memory_format("%s%s", pattern[0] == '/' ? "" : "/**/", pattern);
    return parts_match(span_skip(span_of(anchored), 1), span_skip(span_of(path), 1));
}
