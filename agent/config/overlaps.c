#include "agent/config/overlaps.h"

#include "core/base/file.h"
#include "inputs/tail/ownership.h"
#include "outputs/destination.h"

/* Excludes `path` and its rotated copies from the input, if the input would follow that path. */
static void leave_out_if_followed(struct tail_config *tail, const char *path) {
    SCOPED_BUFFER struct buffer literal = { 0 };
    for (const char *at = path; *at; at++)
        buffer_format(&literal, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
    if (tail_follows(tail, path))
        VECTOR_PUSH(&tail->exclude, memory_format("%s{,[.-][0-9]*}", buffer_string(&literal)));
}

/*
 * Sets `*start` to the longest prefix of an absolute path or pattern that is an existing directory, and returns that
 * directory with its symbolic links resolved.
 */
static char *resolve_start(const char *path, struct span *start) {
    for (*start = span_of(path); start->size > 1; start->size--) {
        SCOPED_MEMORY char *directory = span_ends_with(*start, SPAN("/")) ? memory_string(*start) : NULL;
        SCOPED_MEMORY char *real = directory ? realpath(directory, NULL) : NULL;
        if (real)
            return memory_format("%s%s", real, real[1] ? "/" : "");
    }
    return memory_string(*start);
}

/*
 * Excludes a file that an output writes, even if the input or the output reaches it through a symbolic link. A path
 * that the input lists literally is taken to be meant, and stays.
 */
static void leave_out_written(struct tail_config *tail, const char *written) {
    if (string_list_has(&tail->paths, written))
        return;
    struct span start;
    SCOPED_MEMORY char *path = file_absolute_path(written), *directory = resolve_start(path, &start),
                       *real_path = memory_format("%s%s", directory, path + start.size);
    leave_out_if_followed(tail, path);
    VECTOR_EACH (pattern, &tail->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern), *real_start = resolve_start(absolute, &start);
        if (!span_starts_with(span_of(real_path), span_of(real_start)))
            continue;
        SCOPED_MEMORY char *as_seen = memory_format("%.*s%s", SPAN_FORMAT(start), real_path + strlen(real_start));
        leave_out_if_followed(tail, as_seen);
    }
}

static void resolve_pair(struct config *config, struct input_config *input, const struct input_config *other) {
    struct tail_config *tail = input->settings;
    const struct tail_config *others = other->settings;
    if (others->takes_leftovers && !tail->takes_leftovers)
        return;
    VECTOR_EACH (pattern, &others->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (tail->takes_leftovers && !others->takes_leftovers)
            VECTOR_PUSH(&tail->exclude, memory_string(span_of(absolute)));
        else if (tail_follows(tail, absolute))
            config_warn(config,
                        "the inputs %s and %s both follow %s, so its lines are stored twice; give %s `leftovers: true` "
                        "or an `exclude`",
                        input->name, other->name, *pattern, input->name);
    }
}

void config_resolve_overlaps(struct config *config) {
    VECTOR_EACH (input, &config->inputs) {
        if (input->kind != &tail_input)
            continue;
        VECTOR_EACH (output, &config->outputs)
            if ((*output)->kind == &file_output)
                leave_out_written(input->settings, file_output_path(*output));
        VECTOR_EACH (other, &config->inputs)
            if (other != input && other->kind == &tail_input)
                resolve_pair(config, input, other);
    }
}
