#include "agent/config/paths.h"

#include <fcntl.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/file.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/tracker.h"
#include "outputs/destination.h"

/* Counts the files that one pattern of a tail input matches. */
struct survey {
    const struct tail_config *tail;
    size_t readable, excluded, unreadable;
    char *first_unreadable, *cause; /* the first file that cannot be read, and why */
};

static int try_access(const char *path, int mode) {
    return faccessat(AT_FDCWD, path, mode, AT_EACCESS) < 0 ? -errno : 0;
}

static int try_directory(const char *path, int mode) {
    struct stat info;
    if (stat(path, &info) < 0)
        return -errno;
    return S_ISDIR(info.st_mode) ? try_access(path, mode | X_OK) : -ENOTDIR;
}

static char *parent_of(const char *path) {
    char *parent = file_absolute_path(path), *slash = strrchr(parent, '/');
    slash[slash == parent] = 0;
    return parent;
}

/* Returns 0 if the directory can be written to, or can be made together with its parents. */
static int try_making_directory(const char *path) {
    struct stat info;
    int status = try_directory(path, W_OK);
    if (status != -ENOENT || lstat(path, &info) == 0) /* A dangling symbolic link is in the way. */
        return status;
    SCOPED_MEMORY char *parent = parent_of(path);
    return try_making_directory(parent);
}

int config_try_data_dir(struct config *config, struct error *error) {
    int status = try_making_directory(config->data_dir);
    if (status == -ENOTDIR)
        return error_set(error, status, "the data directory %s cannot be made: it, or a part of its path, is a file",
                         config->data_dir);
    if (status < 0)
        config_warn(config, "the agent cannot start unless its user can write to the data directory %s: %s",
                    config->data_dir, file_describe_refusal(status));
    return 0;
}

static void try_socket(struct config *config, const char *owner, const char *path) {
    SCOPED_MEMORY char *parent = parent_of(path);
    struct stat info;
    int status =
        strlen(path) >= sizeof((struct sockaddr_un){ 0 }.sun_path) ? -ENAMETOOLONG : try_directory(parent, W_OK);
    if (stat(path, &info) == 0 && !S_ISSOCK(info.st_mode))
        config_warn(config, "%s: the agent cannot start while %s is a file that is no socket", owner, path);
    else if (status < 0)
        config_warn(config,
                    "%s: cannot make the socket %s in %s: %s. The agent starts only if that changes, or if "
                    "systemd passes the socket",
                    owner, path, parent, file_describe_refusal(status));
}

static int try_sockets_of(void *config, const char *owner, const struct option_spec *table, const void *values,
                          struct error *error) {
    (void)error;
    for (const struct option_spec *spec = table; spec->key; spec++) {
        const void *field = (const char *)values + spec->offset;
        if (spec->listens != LISTENS_UNIX && spec->listens != LISTENS_UNIX_STREAM)
            continue;
        if (spec->type == OPTION_LIST)
            VECTOR_EACH (path, (const string_list *)field)
                try_socket(config, owner, *path);
        else if (*(char *const *)field)
            try_socket(config, owner, *(char *const *)field);
    }
    return 0;
}

void config_try_sockets(struct config *config) {
    config_each_listener(config, try_sockets_of, config, NULL);
}

static bool is_excluded(const struct survey *survey, const char *path) {
    VECTOR_EACH (pattern, &survey->tail->exclude)
        if (path_glob_matches(*pattern, path))
            return true;
    return false;
}

static void note_unreadable(struct survey *survey, const char *path, int status) {
    if (survey->unreadable++)
        return;
    survey->first_unreadable = memory_string(span_of(path));
    survey->cause = path_glob_explain(path, status);
}

static void on_file(void *context, const char *path, const struct stat *info) {
    struct survey *survey = context;
    int status = try_access(path, R_OK);
    (void)info;
    if (is_excluded(survey, path))
        survey->excluded++;
    else if (status < 0)
        note_unreadable(survey, path, status);
    else
        survey->readable++;
}

static void on_directory(void *context, const char *path) {
    (void)context, (void)path;
}

static void on_failure(void *survey, const char *path, const char *unseen, int status) {
    if (!is_excluded(survey, unseen))
        note_unreadable(survey, path, status);
}

static void try_pattern(struct config *config, const struct input_config *input, const char *written) {
    SCOPED_MEMORY char *pattern = file_absolute_path(written);
    struct survey survey = { .tail = input->settings };
    path_glob_walk(pattern,
                   &(struct glob_visitor){
                       .file = on_file, .directory = on_directory, .failure = on_failure, .context = &survey });
    if (survey.unreadable > 1)
        config_warn(config, "input %s: cannot read %zu of the paths that %s leads to, such as %s: %s", input->name,
                    survey.unreadable, written, survey.first_unreadable, survey.cause);
    else if (survey.unreadable)
        config_warn(config, "input %s: cannot read %s: %s", input->name, survey.first_unreadable, survey.cause);
    else if (!survey.readable)
        config_warn(config, "input %s: %s leads to no file%s", input->name, written,
                    survey.excluded ? ": each match is in `exclude`, or belongs to another input or an output"
                                    : " yet");
    free(survey.first_unreadable);
    free(survey.cause);
}

static void try_output_file(struct config *config, const struct output_config *output) {
    const char *path = file_output_path(output);
    SCOPED_MEMORY char *parent = parent_of(path);
    if (!strcmp(path, "-") || !strcmp(path, "stdout") || !strcmp(path, "/dev/stdout"))
        return;
    int status = try_directory(path, 0) == 0 ? -EISDIR : try_access(path, W_OK);
    if (status == -ENOENT && (status = try_directory(parent, W_OK)) == -ENOENT)
        config_warn(config, "output %s: cannot write to %s: the directory %s does not exist", output->name, path,
                    parent);
    else if (status < 0)
        config_warn(config, "output %s: cannot write to %s: %s", output->name, path, file_describe_refusal(status));
}

void config_try_files(struct config *config) {
    VECTOR_EACH (input, &config->inputs)
        if (input->kind == &tail_input)
            VECTOR_EACH (pattern, &((const struct tail_config *)input->settings)->paths)
                try_pattern(config, input, *pattern);
    VECTOR_EACH (output, &config->outputs)
        if ((*output)->kind == &file_output)
            try_output_file(config, *output);
}
