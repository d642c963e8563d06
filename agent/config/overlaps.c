#include "agent/config/overlaps.h"

#include "core/file.h"
#include "core/log.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/tracker.h"
#include "outputs/destination.h"

static bool follows(const struct tail_config *tail, const char *path) {
    VECTOR_EACH (pattern, &tail->exclude)
        if (path_glob_matches(*pattern, path))
            return false;
    VECTOR_EACH (pattern, &tail->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (path_glob_matches(absolute, path))
            return true;
    }
    return false;
}

/* Its rotated copies are left out too. A path that the input spells out is taken to be meant. */
static void leave_out_written(struct tail_config *tail, const char *written) {
    SCOPED_MEMORY char *path = file_absolute_path(written);
    SCOPED_BUFFER struct buffer literal = { 0 };
    if (!follows(tail, path) || string_list_has(&tail->paths, written))
        return;
    for (const char *at = path; *at; at++)
        buffer_format(&literal, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
    VECTOR_PUSH(&tail->exclude, memory_format("%s{,[.-][0-9]*}", buffer_string(&literal)));
}

static void resolve_pair(struct input_config *input, const struct input_config *other) {
    struct tail_config *tail = input->settings;
    const struct tail_config *others = other->settings;
    if (others->takes_leftovers && !tail->takes_leftovers)
        return;
    VECTOR_EACH (pattern, &others->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (tail->takes_leftovers && !others->takes_leftovers)
            VECTOR_PUSH(&tail->exclude, memory_string(span_of(absolute)));
        else if (follows(tail, absolute))
            log_warning("the inputs %s and %s both follow %s, so its lines are stored twice; give %s `leftovers: true` "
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
                resolve_pair(input, other);
    }
}
