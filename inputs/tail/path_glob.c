#include "inputs/tail/path_glob.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <unistd.h>

#include "core/base/file.h"

#define MAX_DEPTH 64

/* Returns the text up to the first `stop` that is outside all braces, or all of it. */
static struct span until_outside_braces(struct span text, char stop) {
    size_t depth = 0, size = 0;
    for (; size < text.size && (depth || text.data[size] != stop); size++) {
        depth += text.data[size] == '{';
        depth -= depth && text.data[size] == '}';
    }
    return span_first(text, size);
}

/*
 * Adds the patterns that the first `{a,b}` stands for, and returns false if there is none. With `across_names`, only
 * a group that holds a slash counts: the other groups are expanded for each name, which may itself hold braces.
 */
static bool expand_braces(struct span pattern, bool across_names, string_list *out) {
    for (struct span rest = pattern; span_split(&rest, '{'), rest.size;) {
        struct span choices = until_outside_braces(rest, '}'), after = span_skip(rest, choices.size + 1);
        if (choices.size == rest.size || (across_names && !span_find(choices, '/')))
            continue;
        for (size_t at = 0; at <= choices.size;) {
            struct span choice = until_outside_braces(span_skip(choices, at), ',');
            VECTOR_PUSH(out, memory_format("%.*s%.*s%.*s", SPAN_FORMAT(span_between(pattern.data, rest.data - 1)),
                                           SPAN_FORMAT(choice), SPAN_FORMAT(after)));
            at += choice.size + 1;
        }
        return true;
    }
    return false;
}

static bool name_matches(struct span pattern, struct span name) {
    SCOPED_STRINGS string_list choices = { 0 };
    if (!expand_braces(pattern, false, &choices)) {
        SCOPED_MEMORY char *pattern_text = memory_string(pattern), *name_text = memory_string(name);
        return fnmatch(pattern_text, name_text, FNM_PERIOD) == 0;
    }
    VECTOR_EACH (choice, &choices)
        if (name_matches(span_of(*choice), name))
            return true;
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

struct walk {
    const char *pattern;
    const struct glob_visitor *visitor;
    bool looks_like_list, has_matched;
};

static void fail(const struct walk *walk, const char *path, struct span rest, int status) {
    SCOPED_BUFFER struct buffer unseen = { 0 };
    buffer_append(&unseen, span_of(path));
    while (rest.size) {
        struct span part = span_split(&rest, '/');
        /* Spelled as several levels, so that a pattern for one level does not cover it. */
        buffer_format(&unseen, "/%.*s", SPAN_FORMAT(span_equal(part, SPAN("**")) ? SPAN("*/*/*") : part));
    }
    walk->visitor->failure(walk->visitor->context, status == GLOB_NO_DIRECTORY ? walk->pattern : path,
                           buffer_string(&unseen), status);
}

/* A file that does not exist yet is no failure, nor is a directory that only some matches of a wildcard have. */
static void fail_if_in_vain(const struct walk *walk, const char *path, struct span rest) {
    struct stat link;
    if (lstat(path, &link) == 0 && S_ISLNK(link.st_mode) && access(path, F_OK) < 0)
        fail(walk, path, rest, GLOB_BROKEN_LINK);
    else if (rest.size && !walk->looks_like_list && span_starts_with(span_of(walk->pattern), span_of(path)) &&
             walk->pattern[strlen(path)] == '/')
        fail(walk, path, rest, GLOB_NO_DIRECTORY);
}

static void walk_from(struct walk *walk, const char *path, struct span pattern, unsigned depth);

static void enter(struct walk *walk, const char *directory, struct span name, struct span rest, unsigned depth) {
    SCOPED_MEMORY char *path = memory_format("%s/%.*s", directory, SPAN_FORMAT(name));
    struct stat info;
    int status = stat(path, &info) < 0 ? -errno : 0;
    if (status < 0 && status != -ENOENT && status != -ENOTDIR) {
        fail(walk, path, rest, status);
    } else if (status < 0 || (rest.size && !S_ISDIR(info.st_mode))) {
        fail_if_in_vain(walk, path, rest);
    } else if (rest.size) {
        walk_from(walk, path, rest, depth + 1);
    } else if (S_ISREG(info.st_mode)) {
        walk->has_matched = true;
        walk->visitor->file(walk->visitor->context, path, &info);
    } else if (!S_ISDIR(info.st_mode)) {
        fail(walk, path, rest, GLOB_NOT_A_FILE);
    }
}

static void descend(struct walk *walk, const char *directory, const char *name, struct span pattern, unsigned depth) {
    SCOPED_MEMORY char *path = memory_format("%s/%s", directory, name);
    struct stat info;
    if (name[0] != '.' && depth < MAX_DEPTH && lstat(path, &info) == 0 && S_ISDIR(info.st_mode))
        walk_from(walk, path, pattern, depth + 1);
}

static void walk_from(struct walk *walk, const char *path, struct span pattern, unsigned depth) {
    const struct glob_visitor *visitor = walk->visitor;
    const char *directory = *path ? path : "/";
    struct span rest = pattern, part = span_split(&rest, '/');
    bool is_deep = span_equal(part, SPAN("**"));
    if (!has_wildcard(part)) {
        SCOPED_MEMORY char *next = memory_format("%s/%.*s", path, SPAN_FORMAT(part));
        struct stat info;
        if (!rest.size || lstat(next, &info) < 0 || S_ISLNK(info.st_mode))
            visitor->directory(visitor->context, directory);
        enter(walk, path, part, rest, depth);
        return;
    }
    SCOPED_STRINGS string_list names = { 0 };
    visitor->directory(visitor->context, directory);
    int status = file_list(AT_FDCWD, directory, &names);
    if (status < 0 && status != -ENOENT)
        fail(walk, directory, pattern, status);
    while (span_equal(part, SPAN("**")))
        part = rest.size ? span_split(&rest, '/') : SPAN("*");
    VECTOR_EACH (name, &names) {
        if (part_matches(part, span_of(*name)))
            enter(walk, path, span_of(*name), rest, depth);
        if (is_deep)
            descend(walk, path, *name, pattern, depth);
    }
}

void path_glob_walk(const char *pattern, const struct glob_visitor *visitor) {
    SCOPED_STRINGS string_list choices = { 0 };
    if (expand_braces(span_of(pattern), true, &choices)) {
        VECTOR_EACH (choice, &choices)
            path_glob_walk(*choice, visitor);
        return;
    }
    bool has_comma = until_outside_braces(span_of(pattern), ',').size < strlen(pattern);
    struct walk walk = { pattern, visitor, .looks_like_list = has_comma || strstr(pattern, " /") };
    walk_from(&walk, "", span_skip(span_of(pattern), 1), 0);
    if (walk.looks_like_list && !walk.has_matched)
        fail(&walk, pattern, SPAN(""), GLOB_SEVERAL_PATHS);
}

char *path_glob_explain(const char *path, int status) {
    char target[PATH_MAX] = "";
    switch (status) {
    case GLOB_NO_DIRECTORY:
        return memory_string(SPAN("its directory does not exist"));
    case GLOB_BROKEN_LINK:
        return memory_format("it is a link to %s, which does not exist; in a container, mount the target too",
                             readlink(path, target, sizeof target - 1) > 0 ? target : "a path");
    case GLOB_NOT_A_FILE:
        return memory_string(SPAN("it is a named pipe, a socket or a device, and only regular files are followed"));
    case GLOB_SEVERAL_PATHS:
        return memory_string(SPAN("no file matches it. If it is several paths joined by a comma or a space, write "
                                  "them as a list: [\"A\", \"B\"]"));
    case -EACCES:
        return memory_string(SPAN("Permission denied. Give the agent's user or one of its groups the right to read "
                                  "it, or `exclude` it (a directory as DIR/**)"));
    default:
        return memory_string(span_of(strerror(-status)));
    }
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
    SCOPED_STRINGS string_list choices = { 0 };
    if (expand_braces(span_of(pattern), true, &choices)) {
        VECTOR_EACH (choice, &choices)
            if (path_glob_matches(*choice, path))
                return true;
        return false;
    }
    SCOPED_MEMORY char *anchored = memory_format("%s%s", pattern[0] == '/' ? "" : "/**/", pattern);
    return parts_match(span_skip(span_of(anchored), 1), span_skip(span_of(path), 1));
}
