/* `logyard backup` copies a data directory, and then opens the copy once to seal and index it. */
#include "storage/maintain/backup.h"

#include <fcntl.h>

#include "agent/cli/command.h"
#include "core/base/file.h"
#include "core/base/log.h"
#include "outputs/cursor.h"
#include "storage/storage.h"

static int copy(const struct data_dir *from, const char *path, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    SCOPED_DATA_DIR struct data_dir to = { 0 };
    if (file_list(AT_FDCWD, path, &names) == 0 && names.count > string_list_has(&names, "lost+found"))
        return error_set(error, -ENOTEMPTY, "%s is not empty; name a new directory for each backup", path);
    int status = data_dir_open_to_write(path, &to, error);
    /* Cursors are copied first: a cursor older than the records only resends some, but a newer one would skip some. */
    if (status == 0 &&
        ((status = cursor_copy_all(from, &to, error)) < 0 || (status = backup_copy(from, &to, error)) < 0))
        error_prefix(error, "the backup in %s is incomplete; delete it: ", path);
    return status;
}

static void ignore(void *context) {
    (void)context;
}

/* Opening the copy as a writer seals its active chunks and builds its index, and shows that it opens. */
static int complete(const char *path, struct error *error) {
    struct budget budget;
    struct storage *storage;
    budget_init(&budget, MIB);
    int status =
        storage_open(&(struct storage_settings){ .path = path, .budget = &budget, .notify = ignore }, &storage, error);
    if (status == 0 && (status = storage_recover(storage, error)) == 0) {
        storage_start(storage);
        status = storage_stop(storage, error);
    }
    storage_close(storage);
    return status;
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    struct error error;
    if (invocation->argument_count != 1) {
        log_error("name one directory to copy to; see `logyard backup --help`");
        return EXIT_WRONG_CALL;
    }
    const char *path = invocation->arguments[0];
    enum exit_code code = command_open_data_dir(invocation, &dir);
    if (code != EXIT_OK)
        return code;
    if (copy(&dir, path, &error) < 0 || complete(path, &error) < 0)
        return command_fail(EXIT_FAILED, &error);
    log_info("%s is a copy of %s; search it, or start an agent on it, with --data", path, dir.path);
    return EXIT_OK;
}

const struct command backup_command = {
    .name = "backup",
    .arguments = "DIR",
    .summary = "Copy the data as it is at one moment, even while the agent runs",
    .examples = "logyard backup /backups/logyard-$(date +%F)",
    .run = run,
};
