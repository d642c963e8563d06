#include "inputs/journal/file.h"

#include <fcntl.h>

#include "core/base/assert.h"
#include "core/base/file.h"

struct journal_file *journal_file_new(struct journal_id id, struct journal_position position) {
    struct journal_file *file = memory_zeroed(sizeof *file);
    *file = (struct journal_file){
        .id = id, .state = position.gone_order ? JOURNAL_GONE : JOURNAL_UNSEEN, .position = position, .fd = -1
    };
    return file;
}

void journal_file_free(struct journal_file *file) {
    journal_file_close(file);
    VECTOR_FREE(&file->overlaps);
    free(file->position.path);
    free(file);
}

bool journal_file_is_in_place(const struct journal_file *file) {
    struct stat info;
    return stat(file->position.path, &info) == 0 && info.st_ino == file->position.inode;
}

/* systemd puts an @ into the name of a file that it rotates, or sets aside after a crash. */
bool journal_file_is_finished(const struct journal_file *file) {
    const char *name = strrchr(file->position.path, '/');
    return file->header.is_archived || (name && strchr(name, '@'));
}

void journal_file_observe(struct journal_file *file, const struct stat *info, const struct journal_header *header) {
    struct journal_position *position = &file->position;
    bool is_newly_listed = file->state == JOURNAL_UNSEEN || file->state == JOURNAL_GONE;
    bool has_changed = is_newly_listed ? !position->is_complete || header->tail != position->tail
                                       : header->entries != file->header.entries ||
                                             header->is_archived != file->header.is_archived ||
                                             info->st_ctim.tv_sec != file->info.st_ctim.tv_sec ||
                                             info->st_ctim.tv_nsec != file->info.st_ctim.tv_nsec;
    if (info->st_ino != position->inode)
        journal_file_close(file);
    file->is_unsaved |= info->st_ino != position->inode || position->gone_order || header->tail != position->tail;
    file->info = *info;
    file->header = *header;
    position->inode = info->st_ino;
    position->sequence = header->sequence;
    position->tail = header->tail;
    position->gone_order = 0;
    position->is_complete &= !has_changed;
    if (file->state != JOURNAL_BEHIND) {
        file->state = has_changed ? JOURNAL_BEHIND : JOURNAL_CAUGHT_UP;
        file->next = position->last.seqnum
                         ? position->last
                         : (struct journal_mark){ .seqnum = header->head, .realtime = header->head_realtime };
    }
}

static int open_path(const struct journal_file *file) {
    return open(file->position.path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

bool journal_file_refresh(struct journal_file *file) {
    SCOPED_FD int own_fd = file->fd < 0 ? open_path(file) : -1;
    int fd = file->fd < 0 ? own_fd : file->fd;
    struct journal_header header;
    struct stat info;
    if (fd < 0 || fstat(fd, &info) < 0 || journal_header_read(fd, &header) < 0 ||
        !journal_id_equal(header.file, file->id))
        return false;
    journal_file_observe(file, &info, &header);
    return true;
}

int journal_file_view(const struct journal_file *file, sd_journal **out) {
    SCOPED_JOURNAL sd_journal *journal = NULL;
    int status = libsystemd.sd_journal_open_files(&journal, (const char *[]){ file->position.path, NULL }, 0);
    /* Checked afterwards, as a rotation may give the name to a new file at any moment. */
    if (!journal_file_is_in_place(file))
        return -ESTALE;
    if (status < 0)
        return status;
    SWAP(*out, journal);
    return 0;
}

/*
 * The file no longer has the entry that was read last: a power cut took its end, or it was restored from a backup.
 * Its sequence numbers may have been given out again, so what is new is told by the time.
 */
static void resume_by_time(struct journal_file *file) {
    struct journal_mark last;
    file->position.count = JOURNAL_COUNT_UNKNOWN;
    file->is_at_next = journal_go_to_realtime(file->journal, file->position.last.realtime + 1, &file->next);
    if (!file->is_at_next)
        journal_go_to_last(file->journal, &last);
}

int journal_file_open(struct journal_file *file, size_t max_field_size) {
    const struct journal_position *position = &file->position;
    SCOPED_FD int fd = open_path(file);
    if (fd < 0)
        return errno == ENOENT ? -ESTALE : -errno;
    sd_journal *journal = NULL;
    int status = journal_file_view(file, &journal);
    if (status < 0)
        return status;
    journal_file_close(file);
    file->journal = journal;
    file->fd = fd_take(&fd);
    libsystemd.sd_journal_set_data_threshold(journal, max_field_size);
    struct journal_mark found;
    if (position->last.seqnum && !(journal_go_to_seqnum(journal, position->sequence, position->last.seqnum, &found) &&
                                   journal_mark_is_same_entry(&found, &position->last)))
        resume_by_time(file);
    return 0;
}

void journal_file_close(struct journal_file *file) {
    journal_close(&file->journal);
    fd_close(&file->fd);
    file->is_at_next = file->was_read = false;
}

bool journal_file_peek(struct journal_file *file) {
    const struct journal_mark *last = &file->position.last;
    if (file->is_at_next)
        return true;
    file->is_at_next = journal_step(file->journal, &file->next);
    if (file->is_at_next && journal_mark_is_simultaneous(&file->next, last))
        file->next.ordinal = last->ordinal + 1;
    return file->is_at_next;
}

void journal_file_pass(struct journal_file *file) {
    ASSERT(file->is_at_next);
    journal_position_pass(&file->position, &file->next);
    file->is_at_next = false;
    file->is_unsaved = file->was_read = true;
}
