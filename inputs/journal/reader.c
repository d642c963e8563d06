#include "inputs/journal/reader.h"

#include <poll.h>
#include <systemd/sd-journal.h>

#include "core/library.h"
#include "core/log.h"
#include "core/number.h"
#include "core/syslog_names.h"

#define BATCH_SIZE (256 * KIB)
/* Where inotify cannot be relied on, such as on a network file system. */
#define POLL_MILLISECONDS 2000
/* libsystemd keeps what it has read mapped, hundreds of MiB of it, until the journal is closed. */
#define ENTRIES_PER_OPENING 4096
/* The position of an input that has run, but has seen no entry yet. */
#define NO_CURSOR "begun"

/* clang-format off */
#define FUNCTIONS(X)                                                                                                  \
    X(sd_journal_add_match) X(sd_journal_close) X(sd_journal_enumerate_available_data) X(sd_journal_get_cursor)       \
    X(sd_journal_get_fd) X(sd_journal_get_realtime_usec) X(sd_journal_next) X(sd_journal_open)                        \
    X(sd_journal_open_directory) X(sd_journal_previous) X(sd_journal_process) X(sd_journal_reliable_fd)               \
    X(sd_journal_seek_cursor) X(sd_journal_seek_head) X(sd_journal_seek_tail) X(sd_journal_set_data_threshold)        \
    X(sd_journal_test_cursor) X(sd_journal_has_persistent_files) X(sd_journal_has_runtime_files)
/* clang-format on */

static struct { FUNCTIONS(LIBRARY_POINTER) } systemd;

static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
static struct library library = {
    .file = "libsystemd.so.0", .package = "libsystemd0", .names = names, .pointers = &systemd
};

/* Fields that take the names which the other inputs use. The rest keep their own. */
static const char *const renamed[][2] = {
    { "_HOSTNAME", "host" }, { "SYSLOG_IDENTIFIER", "app" }, { "_PID", "pid" }, { "_SYSTEMD_UNIT", "unit" }
};

struct journal_reader {
    const struct journal_config *config;
    struct batch_sink *sink;
    sd_journal *journal;
    int fd;
    size_t entries;     /* since it was opened */
    bool is_at_unread;  /* the entry at hand has not been read */
    bool owes_position; /* where it starts has to be stored, even without a record */
    struct buffer attrs;
    struct log_limit log_limit;
};

/* Goes to the entry of a cursor, and returns whether it has come to a later one instead. */
static bool seeks_past(struct journal_reader *reader, const char *cursor) {
    return strcmp(cursor, NO_CURSOR) != 0 && systemd.sd_journal_seek_cursor(reader->journal, cursor) >= 0 &&
           systemd.sd_journal_next(reader->journal) > 0 && systemd.sd_journal_test_cursor(reader->journal, cursor) <= 0;
}

/* Before there are matches, which may have changed so that the entry is no longer among them. */
static void look_for_gap(struct journal_reader *reader, const char *cursor) {
    if (!seeks_past(reader, cursor))
        return;
    counter_add(&reader->sink->counters, COUNTER_GAPS, 1);
    log_warning(
        "input %s: the journal no longer has the last entry that was read, so some after it may be lost (a gap)",
        reader->sink->name);
}

static int open_journal(struct journal_reader *reader, struct error *error) {
    const struct journal_config *config = reader->config;
    int status = config->directory ? systemd.sd_journal_open_directory(&reader->journal, config->directory, 0)
                                   : systemd.sd_journal_open(&reader->journal, SD_JOURNAL_LOCAL_ONLY);
    if (status < 0 || (status = reader->fd = systemd.sd_journal_get_fd(reader->journal)) < 0)
        return error_set(error, status, "cannot open the journal%s%s: %s", config->directory ? " in " : "",
                         config->directory ? config->directory : "", strerror(-status));
    systemd.sd_journal_set_data_threshold(reader->journal, reader->sink->max_record_size + KIB);
    return 0;
}

static int add_matches(struct journal_reader *reader, struct error *error) {
    int status;
    VECTOR_EACH (match, &reader->config->matches)
        if ((status = systemd.sd_journal_add_match(reader->journal, *match, strlen(*match))) < 0)
            return error_set(error, status, "cannot match \"%s\": %s", *match, strerror(-status));
    return 0;
}

int journal_reader_open(const struct journal_config *config, struct batch_sink *sink, const struct batch *stored,
                        struct journal_reader **out, struct error *error) {
    struct journal_reader *reader = *out = memory_zeroed(sizeof *reader);
    reader->config = config;
    reader->sink = sink;
    int status = library_load(&library, error);
    if (status < 0 || (status = open_journal(reader, error)) < 0)
        return status;
    if (!config->directory && systemd.sd_journal_has_persistent_files(reader->journal) <= 0 &&
        systemd.sd_journal_has_runtime_files(reader->journal) <= 0)
        log_warning("input %s: no journal file can be read; if journald runs, add the agent's user to the group "
                    "systemd-journal",
                    reader->sink->name);

    SCOPED_MEMORY char *cursor = NULL;
    for (size_t i = 0; !cursor && i < stored->positions.count; i++)
        if (span_ends_with(stored->positions.items[i].key, SPAN("/cursor")))
            look_for_gap(reader, cursor = memory_string(stored->positions.items[i].state));
    if ((status = add_matches(reader, error)) < 0)
        return status;
    if (cursor) {
        reader->is_at_unread = seeks_past(reader, cursor);
        return 0;
    }
    reader->owes_position = config->starts_at_end;
    if (config->starts_at_end &&
        (systemd.sd_journal_seek_tail(reader->journal) < 0 || systemd.sd_journal_previous(reader->journal) <= 0))
        systemd.sd_journal_seek_head(reader->journal);
    return 0;
}

void journal_reader_close(struct journal_reader *reader) {
    if (reader->journal)
        systemd.sd_journal_close(reader->journal);
    buffer_free(&reader->attrs);
    free(reader);
}

static int64_t from_microseconds(uint64_t time) {
    return time && time < INT64_MAX / 1000 ? (int64_t)time * 1000 : TIME_UNKNOWN;
}

static void add_field(struct journal_reader *reader, struct span key, struct span value, struct record *record) {
    uint64_t number;
    bool is_number = number_parse_unsigned(value, &number);
    if (is_number && span_equal(key, SPAN("_SOURCE_REALTIME_TIMESTAMP")) && from_microseconds(number) != TIME_UNKNOWN) {
        record->source_time = from_microseconds(number);
    } else if (is_number && number < SYSLOG_SEVERITY_COUNT && span_equal(key, SPAN("PRIORITY"))) {
        record->level = level_from_syslog((unsigned)number);
        attrs_append_string(&reader->attrs, SPAN("severity"), span_of(syslog_severity_names[number]));
    } else if (is_number && number < SYSLOG_FACILITY_COUNT && span_equal(key, SPAN("SYSLOG_FACILITY"))) {
        attrs_append_string(&reader->attrs, SPAN("facility"), span_of(syslog_facility_names[number]));
    } else {
        for (size_t i = 0; i < COUNT_OF(renamed); i++)
            key = span_equal(key, span_of(renamed[i][0])) ? span_of(renamed[i][1]) : key;
        attrs_append_string(&reader->attrs, key, value);
    }
}

static void add_entry(struct journal_reader *reader, struct batch *batch) {
    struct record *record = batch_add(batch, SPAN(""));
    SCOPED_BUFFER struct buffer command = { 0 };
    bool has_app = false;
    uint64_t time = 0;
    const void *data;
    systemd.sd_journal_get_realtime_usec(reader->journal, &time);
    record->source_time = from_microseconds(time);
    reader->attrs.size = 0;
    for (size_t size; systemd.sd_journal_enumerate_available_data(reader->journal, &data, &size) > 0;) {
        struct span value = { data, size }, key = span_split(&value, '=');
        has_app |= span_equal(key, SPAN("SYSLOG_IDENTIFIER"));
        if (span_equal(key, SPAN("_COMM")))
            buffer_append(&command, value);
        if (span_equal(key, SPAN("MESSAGE")) && !record->message.size)
            record->message = arena_copy(&batch->arena, value);
        else if (reader->attrs.size <= MAX(reader->sink->max_record_size, MIB))
            add_field(reader, key, value, record);
        else
            record->truncated = true;
    }
    if (!has_app && command.size)
        attrs_append_string(&reader->attrs, SPAN("app"), buffer_span(&command));
    record->attrs = arena_copy(&batch->arena, buffer_span(&reader->attrs));
    record->source_attrs = reader->sink->attrs;
}

static bool advance(struct journal_reader *reader) {
    int status = reader->is_at_unread ? 1 : systemd.sd_journal_next(reader->journal);
    reader->is_at_unread = false;
    counter_add(&reader->sink->counters, COUNTER_READ_ERRORS, status < 0);
    if (status < 0 && log_limit_allows(&reader->log_limit))
        log_warning("input %s: cannot read the journal: %s; it is tried again", reader->sink->name, strerror(-status));
    return status > 0;
}

/* Asked for after every entry, since a failed step to the next one may leave the journal nowhere. */
static void note_cursor(const struct journal_reader *reader, char **cursor) {
    char *now = NULL;
    if (systemd.sd_journal_get_cursor(reader->journal, &now) < 0)
        return;
    free(*cursor);
    *cursor = now;
}

/* The old opening stays in use unless the new one has come to the very same entry. */
static void reopen(struct journal_reader *reader, const char *cursor) {
    struct journal_reader fresh = { .config = reader->config, .sink = reader->sink };
    struct error ignored;
    reader->entries = 0;
    if (open_journal(&fresh, &ignored) == 0 && add_matches(&fresh, &ignored) == 0 && !seeks_past(&fresh, cursor) &&
        systemd.sd_journal_test_cursor(fresh.journal, cursor) > 0) {
        SWAP(reader->journal, fresh.journal);
        reader->fd = fresh.fd;
    }
    if (fresh.journal)
        systemd.sd_journal_close(fresh.journal);
}

struct batch *journal_reader_next(struct journal_reader *reader) {
    struct batch *batch = batch_new();
    SCOPED_MEMORY char *cursor = NULL, *key = memory_format("%s/cursor", reader->sink->name);
    batch->needs_checkpoint = reader->owes_position;
    if (reader->owes_position)
        note_cursor(reader, &cursor);
    reader->owes_position = false;
    systemd.sd_journal_process(reader->journal); /* Lets go of deleted files, also during a long backlog. */
    while (batch_size(batch) < BATCH_SIZE && advance(reader)) {
        add_entry(reader, batch);
        note_cursor(reader, &cursor);
    }
    if (!batch->records.count && !batch->needs_checkpoint) {
        batch_free(batch);
        return NULL;
    }
    if ((reader->entries += batch->records.count) >= ENTRIES_PER_OPENING && cursor)
        reopen(reader, cursor);
    batch_add_position(batch, span_of(key), span_of(cursor ? cursor : NO_CURSOR));
    return batch;
}

bool journal_reader_wait(struct journal_reader *reader, int stop_fd) {
    struct pollfd fds[] = { { .fd = stop_fd, .events = POLLIN }, { .fd = reader->fd, .events = POLLIN } };
    poll(fds, COUNT_OF(fds), systemd.sd_journal_reliable_fd(reader->journal) > 0 ? -1 : POLL_MILLISECONDS);
    return !fds[0].revents;
}
