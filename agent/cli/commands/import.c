/* `logyard import` reads whole files into the stores, through the running agent if there is one. */
#include <sys/stat.h>
#include <unistd.h>

#include "agent/cli/command.h"
#include "agent/cli/file_feed.h"
#include "agent/cli/progress.h"
#include "agent/cli/write_access.h"
#include "core/base/file.h"
#include "core/base/log.h"
#include "inputs/tail/path_glob.h"

struct import_flags {
    struct line_config lines;
    char *store;
    string_list exclude;
    int64_t ignore_older;
    struct source_config source;
};

static const struct option_spec flags[] = {
    { .key = "store",
      .type = OPTION_STRING,
      .offset = offsetof(struct import_flags, store),
      .placeholder = "NAME",
      .check = store_check_name,
      .help = "Put every record in this store, whatever the filters say" },
    { .key = "exclude",
      .type = OPTION_LIST,
      .offset = offsetof(struct import_flags, exclude),
      .placeholder = "GLOB",
      .help = "Leave out the files that match this pattern" },
    { .key = "ignore_older",
      .type = OPTION_DURATION,
      .offset = offsetof(struct import_flags, ignore_older),
      .help = "Leave out the files that have not changed for this long" },
    LINE_OPTIONS,
    { 0 },
};

struct import {
    struct write_access access;
    string_list paths;
    VECTOR(uint64_t) sizes;
    uint64_t total_size, finished_size, records, truncated;
    size_t damaged_files;
    struct progress progress;
};

static bool is_left_out(const struct import_flags *given, const char *path, const struct stat *info) {
    SCOPED_MEMORY char *absolute = file_absolute_path(path);
    VECTOR_EACH (pattern, &given->exclude)
        if (path_glob_matches(*pattern, absolute))
            return true;
    return given->ignore_older && S_ISREG(info->st_mode) &&
           info->st_mtime < (clock_wall() - given->ignore_older) / SECOND;
}

/* A mistyped name stops the import before it begins, so that running it again stores nothing twice. */
static int choose_files(const struct invocation *invocation, struct import *import, struct error *error) {
    bool has_pipe = false;
    for (size_t i = 0; i < invocation->argument_count; i++) {
        const char *path = invocation->arguments[i];
        struct stat info;
        if (!strcmp(path, "-") ? fstat(STDIN_FILENO, &info) < 0 : stat(path, &info) < 0 || access(path, R_OK) < 0)
            return error_set(error, -EIO, "cannot read %s: %s; nothing was imported", path, strerror(errno));
        if (S_ISDIR(info.st_mode))
            return error_set(error, -EISDIR,
                             "%s is a directory; name its files, such as %s/*.log. Nothing was imported", path, path);
        if (is_left_out(invocation->flags, path, &info))
            continue;
        VECTOR_PUSH(&import->paths, memory_string(span_of(path)));
        VECTOR_PUSH(&import->sizes, (uint64_t)info.st_size);
        import->total_size += (uint64_t)info.st_size;
        has_pipe |= !S_ISREG(info.st_mode);
    }
    import->total_size *= !has_pipe;
    return 0;
}

static int take_batch(void *context, struct batch *batch, uint64_t file_offset, struct error *error) {
    struct import *import = context;
    import->records += batch->records.count;
    VECTOR_EACH (record, &batch->records)
        import->truncated += record->truncated;
    uint64_t done = import->finished_size + file_offset;
    progress_update(&import->progress, done, done, import->records);
    return write_access_submit(&import->access, batch, error);
}

static int read_files(struct import *import, const struct import_flags *given, struct error *error) {
    struct source source;
    source_init(&source, IMPORT_SOURCE, &given->source, &import->access.config);
    struct file_feed feed = { line_reader_new(&given->lines, source.sink.max_record_size, &source.sink.counters),
                              &source, take_batch, import };
    import->progress = progress_start(import->total_size);
    int status = 0;
    for (size_t i = 0; status == 0 && i < import->paths.count; i++) {
        status = file_feed_run(&feed, import->paths.items[i], error);
        import->finished_size += import->sizes.items[i];
        if (status == -EBADMSG) { /* One damaged file does not keep the others out. */
            progress_clear(&import->progress);
            log_error("%s", error->text);
            import->damaged_files++;
            status = 0;
        }
    }
    progress_clear(&import->progress);
    line_reader_free(feed.lines);
    source_free(&source);
    return status;
}

static void report(const struct import *import) {
    log_info("imported %llu record%s from %zu file%s into %s", (unsigned long long)import->records,
             import->records == 1 ? "" : "s", import->paths.count, import->paths.count == 1 ? "" : "s",
             import->access.config.data_dir);
    if (import->truncated)
        log_warning("%llu of them were longer than max_record_size, and are truncated",
                    (unsigned long long)import->truncated);
    struct store *store;
    for (size_t i = 0; import->access.agent < 0 && (store = storage_store(import->access.engine.storage, i)); i++)
        if (!store->volume->is_durable && counter_get(&store->counters, COUNTER_WRITTEN))
            log_warning("store %s is in memory and no agent is running, so what went there is gone", store->name);
}

static enum exit_code run(const struct invocation *invocation) {
    const struct import_flags *given = invocation->flags;
    struct import import = { 0 };
    struct error error;
    int status = invocation->argument_count
                     ? choose_files(invocation, &import, &error)
                     : error_set(&error, -EINVAL, "name the files to import, or - for standard input");
    if (status == 0 && (status = write_access_open(&import.access, &invocation->config, true, &error)) == 0)
        status = write_access_begin_import(&import.access, given->store, &error);
    bool is_wrong_call = status == -EINVAL;
    if (status == 0 && (status = read_files(&import, given, &error)) == 0 &&
        (status = write_access_seal(&import.access, false, &error)) == 0)
        report(&import);
    status = write_access_close(&import.access, status, &error);
    string_list_free(&import.paths);
    VECTOR_FREE(&import.sizes);
    if (status < 0)
        return command_fail(is_wrong_call ? EXIT_WRONG_CALL : EXIT_FAILED, &error);
    return import.damaged_files ? EXIT_FAILED : EXIT_OK;
}

const struct command import_command = {
    .name = "import",
    .arguments = "FILE...",
    .summary = "Read whole files, plain, gzip or zstd, into the stores; - is standard input",
    .examples =
        "logyard import /var/log/nginx/access.log*\njournalctl -o short-iso | logyard import --attrs source=journal -\n"
        "logyard import --store old --multiline auto --timezone Europe/Berlin app.log.gz",
    .flags = flags,
    .second_flags = source_options,
    .flags_size = sizeof(struct import_flags),
    .second_offset = offsetof(struct import_flags, source),
    .run = run,
};
