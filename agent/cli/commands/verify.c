/* `logyard verify` checks the stores and the outputs' cursors for damage, and changes nothing. */
#include "storage/maintain/verify.h"

#include "agent/cli/command.h"
#include "core/base/file.h"
#include "core/base/utf8.h"
#include "outputs/cursor.h"

static void print_finding(void *context, const char *finding) {
    SCOPED_BUFFER struct buffer line = { 0 };
    (void)context;
    utf8_append_printable(&line, span_of(finding), false);
    buffer_push(&line, '\n');
    command_print(buffer_span(&line));
}

static size_t verify_cursors(const struct data_dir *dir) {
    SCOPED_STRINGS string_list names = { 0 }, damaged = { 0 };
    SCOPED_FD int directory = data_dir_open_outputs(dir, false);
    if (directory >= 0)
        cursor_list(directory, &names);
    VECTOR_EACH (name, &names)
        cursor_check(directory, *name, &damaged);
    VECTOR_EACH (file, &damaged) {
        SCOPED_MEMORY char *finding =
            memory_format("outputs/%s is damaged; the next start writes it anew, and may send records again", *file);
        print_finding(NULL, finding);
    }
    return damaged.count;
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    struct verification verification = { .report = print_finding };
    struct error error;
    enum exit_code code = command_open_data_dir(invocation, &dir);
    if (code != EXIT_OK)
        return code;
    if (verify_data_dir(&dir, &verification, &error) < 0)
        return command_fail(EXIT_FAILED, &error);
    verification.findings += verify_cursors(&dir);
    SCOPED_MEMORY char *summary =
        memory_format("%llu chunks, %llu readable records: %s", (unsigned long long)verification.chunks,
                      (unsigned long long)verification.records, verification.findings ? "damage found" : "all sound");
    print_finding(NULL, summary);
    return verification.findings ? EXIT_FAILED : EXIT_OK;
}

const struct command verify_command = {
    .name = "verify",
    .summary = "Check every checksum, and exit 1 if anything is damaged",
    .examples = "logyard verify\nlogyard verify --data /backups/logyard",
    .run = run,
};
