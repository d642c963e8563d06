/*
 * The journal input reads on a thread of its own, because libsystemd blocks on the disk and its handles must stay on
 * one thread. The batches reach the loop through a mailbox.
 */
#include <sys/eventfd.h>
#include <sys/stat.h>

#include "core/base/file.h"
#include "core/base/thread.h"
#include "inputs/journal/reader.h"
#include "inputs/mailbox.h"

struct journal {
    const struct journal_config *config;
    struct batch_sink *sink;
    struct mailbox *mailbox;
    pthread_t thread;
    int stop_fd;

    pthread_barrier_t opened; /* The thread may use the members below until it passes this barrier. */
    struct batch *stored;
    struct error *error;
    int status;
};

static int check_match(const char *match, struct error *error) {
    size_t size = strspn(match, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    if (size && match[size] == '=')
        return 0;
    return error_set(error, -EINVAL, "\"%s\" is not a match such as _SYSTEMD_UNIT=ssh.service; names are in capitals",
                     match);
}

static int check_directory(const char *path, struct error *error) {
    struct stat info;
    int status = stat(path, &info) < 0 ? -errno : S_ISDIR(info.st_mode) ? 0 : -ENOTDIR;
    return status == 0 || status == -EACCES
               ? 0
               : error_set(error, -EINVAL, "cannot read the journal in %s: %s", path, strerror(-status));
}

static const struct option_spec options[] = {
    { .key = "directory",
      .type = OPTION_STRING,
      .offset = offsetof(struct journal_config, directory),
      .check = check_directory,
      .help = "The directory of the journal files; by default the host's own journal is read" },
    { .key = "matches",
      .type = OPTION_LIST,
      .offset = offsetof(struct journal_config, matches),
      .check = check_match,
      .help = "Read only the entries that match these `FIELD=value` pairs, as for journalctl" },
    { .key = "namespaces",
      .type = OPTION_LIST,
      .offset = offsetof(struct journal_config, namespaces),
      .help = "Read only these journal namespaces, where `" JOURNAL_DEFAULT_NAMESPACE
              "` stands for the units without one; by default all are read" },
    { .key = "start",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct journal_config, starts_at_end),
      .fallback = "beginning",
      .choices = (const char *const[]){ "beginning", "end", NULL },
      .help = "Where to start when the input first runs" },
    { 0 },
};

static void *read_journal(void *argument) {
    ASSERT(thread_is(THREAD_JOURNAL));
    struct journal *input = argument;
    struct journal_reader *reader = NULL;
    input->status = journal_reader_open(input->config, input->sink, input->stored, &reader, input->error);
    /* The first batch may hold the starting position, which even an agent that is stopped at once has to store. */
    struct batch *first = input->status == 0 ? journal_reader_next(reader) : NULL;
    if (first)
        mailbox_post(input->mailbox, first);
    pthread_barrier_wait(&input->opened);
    for (bool goes_on = input->status == 0; goes_on;) {
        struct batch *batch = journal_reader_next(reader);
        goes_on = batch ? mailbox_post(input->mailbox, batch) : journal_reader_wait(reader, input->stop_fd);
        if (!goes_on) /* The batch's positions are dropped with it, so the next run reads its entries again. */
            batch_free(batch);
    }
    if (reader)
        journal_reader_close(reader);
    return NULL;
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    const struct journal_config *config = settings;
    int stop_fd = eventfd(0, EFD_CLOEXEC);
    if (stop_fd < 0)
        return error_set(error, -EIO, "cannot start: %s", strerror(errno));
    struct journal *input = *out = memory_zeroed(sizeof *input);
    *input =
        (struct journal){ config, sink, mailbox_new(sink), .stop_fd = stop_fd, .stored = batch_new(), .error = error };
    sink->load_positions(sink, input->stored);
    sink->announce(sink, "journal", config->directory ? config->directory : "of this host");
    pthread_barrier_init(&input->opened, NULL, 2);
    input->thread = thread_start(THREAD_JOURNAL, read_journal, input);
    pthread_barrier_wait(&input->opened);
    batch_free(input->stored);
    return input->status;
}

static void close_input(void *state) {
    ASSERT(thread_is(THREAD_MAIN));
    struct journal *input = state;
    mailbox_shut(input->mailbox);
    eventfd_write(input->stop_fd, 1);
    pthread_join(input->thread, NULL);
    mailbox_close(input->mailbox);
    pthread_barrier_destroy(&input->opened);
    fd_close(&input->stop_fd);
    free(input);
}

const struct input_kind journal_input = {
    "journal",          "The systemd journal", options, sizeof(struct journal_config), NULL,
    .open = open_input, .close = close_input
};
