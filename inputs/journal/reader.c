#include "inputs/journal/reader.h"

#include <poll.h>

#include "core/base/log.h"
#include "core/base/thread.h"
#include "inputs/journal/copies.h"
#include "inputs/journal/entry.h"
#include "inputs/journal/file_set.h"

#define BATCH_SIZE (256 * KIB)
/* libsystemd keeps what it has read mapped, hundreds of MiB of it, until the file is closed. */
#define ENTRIES_PER_OPENING 4096
#define DESCRIPTORS_PER_FILE 2
#define MIN_OPEN_FILES 4

struct journal_reader {
    pthread_t owner; /* libsystemd's handles may be used only by the thread that opened them */
    const struct journal_config *config;
    struct batch_sink *sink;
    struct journal_file_set set;
    journal_file_list behind;
    size_t max_open_files;
    size_t entries; /* how many were read since the files were last opened anew */
    struct buffer attrs;
};

int journal_reader_open(const struct journal_config *config, struct batch_sink *sink, const struct batch *stored,
                        struct journal_reader **out, struct error *error) {
    int status = libsystemd_load(error);
    if (status < 0)
        return status;
    struct journal_reader *reader = *out = memory_zeroed(sizeof *reader);
    reader->owner = pthread_self();
    reader->config = config;
    reader->sink = sink;
    reader->max_open_files = MAX(sink->max_open_files / DESCRIPTORS_PER_FILE, MIN_OPEN_FILES);
    journal_file_set_init(&reader->set, config, sink, stored);
    if (!reader->set.listing.paths.count)
        log_warning("input %s: there is no journal file %s%s%s; any that appears will be read", sink->name,
                    config->directory ? "in " : "of this host", config->directory ? config->directory : "",
                    config->namespaces.count ? " for these namespaces" : "");
    return 0;
}

void journal_reader_close(struct journal_reader *reader) {
    ASSERT(pthread_equal(reader->owner, pthread_self()));
    journal_file_set_free(&reader->set);
    VECTOR_FREE(&reader->behind);
    buffer_free(&reader->attrs);
    free(reader);
}

/* Sequence numbers and monotonic times are compared where they can be, as the wall clock may have been set back. */
static bool comes_before(const struct journal_file *a, const struct journal_file *b) {
    const struct journal_mark *left = &a->next, *right = &b->next;
    if (journal_id_equal(a->position.sequence, b->position.sequence))
        return left->seqnum < right->seqnum;
    if (!left->ordinal || !right->ordinal || !journal_id_equal(left->boot, right->boot))
        return left->realtime < right->realtime;
    return left->monotonic != right->monotonic ? left->monotonic < right->monotonic : left->ordinal < right->ordinal;
}

static size_t find_oldest(const journal_file_list *files, bool only_open) {
    size_t oldest = SIZE_MAX;
    for (size_t i = 0; i < files->count; i++)
        if ((!only_open || files->items[i]->journal) &&
            (oldest == SIZE_MAX || comes_before(files->items[i], files->items[oldest])))
            oldest = i;
    return oldest;
}

/* A file that is caught up stays open while there is room, so that it can be read to its end even if it is deleted. */
static bool make_room(struct journal_reader *reader) {
    struct journal_file *idle = NULL;
    size_t open_files = 0;
    VECTOR_EACH (file, &reader->set.files) {
        open_files += (*file)->journal != NULL;
        if ((*file)->journal && (*file)->state != JOURNAL_BEHIND && (!idle || comes_before(*file, idle)))
            idle = *file;
    }
    if (open_files >= reader->max_open_files && idle)
        journal_file_close(idle);
    return open_files < reader->max_open_files || idle;
}

static int open_file(const struct journal_reader *reader, struct journal_file *file) {
    return journal_file_open(file, reader->sink->max_record_size + KIB);
}

/* Brings a file to its next entry, or else takes it off the list. */
static void advance(struct journal_reader *reader, size_t index) {
    struct journal_file *file = reader->behind.items[index];
    int status = file->journal ? 0 : open_file(reader, file);
    if (status == 0 && journal_file_peek(file))
        return;
    VECTOR_REMOVE(&reader->behind, index, 1);
    if (status < 0)
        journal_file_set_failed_to_open(&reader->set, file, status);
    else
        journal_file_set_reached_end(&reader->set, file);
}

static void read_entries(struct journal_reader *reader, struct batch *batch) {
    while (reader->behind.count && batch_size(batch) < BATCH_SIZE && reader->entries < ENTRIES_PER_OPENING) {
        size_t index = find_oldest(&reader->behind, false);
        if (!reader->behind.items[index]->journal && !make_room(reader))
            index = find_oldest(&reader->behind, true);
        struct journal_file *file = reader->behind.items[index];
        if (file->is_at_next) {
            if (!journal_is_copy(&reader->set.files, file) && journal_entry_matches(file, &reader->config->matches))
                journal_entry_add(file, reader->sink, &reader->attrs, batch);
            journal_file_pass(file);
            reader->entries++;
        }
        advance(reader, index);
    }
}

/* Opens the files that were read anew, to release their mappings. One that cannot be opened again stays as it is. */
static void unmap_files(struct journal_reader *reader) {
    reader->entries = 0;
    VECTOR_EACH (file, &reader->set.files)
        if ((*file)->was_read && (*file)->is_listed)
            open_file(reader, *file);
}

struct batch *journal_reader_next(struct journal_reader *reader) {
    ASSERT(pthread_equal(reader->owner, pthread_self()));
    journal_file_set_update(&reader->set);
    reader->behind.count = 0;
    VECTOR_EACH (file, &reader->set.files)
        if ((*file)->state == JOURNAL_BEHIND)
            VECTOR_PUSH(&reader->behind, *file);
    struct batch *batch = batch_new();
    read_entries(reader, batch);
    if (reader->entries >= ENTRIES_PER_OPENING)
        unmap_files(reader);
    journal_file_set_save(&reader->set, batch);
    if (batch->positions.count)
        return batch;
    batch_free(batch);
    return NULL;
}

bool journal_reader_wait(struct journal_reader *reader, int stop_fd) {
    struct pollfd fds[] = { { .fd = stop_fd, .events = POLLIN },
                            { .fd = reader->set.listing.inotify_fd, .events = POLLIN } };
    int64_t delay = reader->set.next_scan - clock_steady();
    poll(fds, COUNT_OF(fds), delay > 0 ? (int)(delay / MILLISECOND) + 1 : 0);
    return !fds[0].revents;
}
