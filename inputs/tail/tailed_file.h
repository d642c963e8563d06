/*
 * One generation of one file: where it is, what has been read of it, and its state. A tracker owns its files, and
 * uses them only during a turn.
 *
 *     a pattern leads to it     it lies beside a followed file
 *              |                             |
 *              v                             v
 *             NEW <----------------------- NEARBY ---> IGNORED <---> IGNORED_GONE
 *              |  <------> COPY <------->    |
 *              v                             v
 *          FOLLOWED <------------------>  ROTATED          by whether a pattern leads to it
 *              ^                             ^
 *              +--------> FINISHED <---------+             read to its end and closed, until it changes
 *
 *          FOLLOWED, ROTATED, FINISHED <---> MISSING       its content is nowhere to be found, or has turned up again
 *                       ^                       |
 *                       +-------> GONE <--------+
 *
 * A NEW file that has left the patterns before it is judged goes to ROTATED. An IGNORED file that a pattern comes to
 * lead to becomes NEW. A NEW, NEARBY or COPY file is dropped if it vanishes, or if it turns out to hold the content of
 * a known file, which then moves to its place.
 */
#pragma once

#include "core/base/clock.h"
#include "core/record/batch.h"
#include "inputs/lines/splitter.h"
#include "inputs/tail/signature.h"

/* The values are stored. */
enum file_state {
    FILE_NEW,          /* not judged yet: it is empty, unreadable, or may be a copy in the making */
    FILE_NEARBY,       /* likewise, but no pattern has led to it */
    FILE_FOLLOWED,     /* its lines are read as they come */
    FILE_ROTATED,      /* it has left the patterns, and is read until it has been quiet for `rotate_wait` */
    FILE_FINISHED,     /* it is remembered for as long as it exists, so that it is never taken for a new file */
    FILE_COPY,         /* its lines were read in another file */
    FILE_IGNORED,      /* it only has the name of a rotated file, or was rotated before logyard followed that name */
    FILE_MISSING,      /* it may have unread lines, but may also come back, as after a late mount */
    FILE_GONE,         /* it has no unread lines, or the gap has been counted */
    FILE_IGNORED_GONE, /* it stays ignored if it comes back */
    FILE_STATE_COUNT,
};

/* The part of `struct stat` that the tracker goes by. */
struct file_info {
    uint64_t device, inode, size;
    int64_t modified;
};

struct tailed_file {
    /* These make up its stored position. Times are on the wall clock. */
    uint64_t id;   /* rises with each generation; 0 until it has been stored */
    char *name;    /* the followed name that it had or was rotated from: the records' `file` */
    char *path;    /* where it was last seen */
    char *target;  /* what `name` led to, if that is a link; rotation happens there */
    char *copy_of; /* the name of the file that it was found to be a copy of, or NULL */
    enum file_state state;
    struct file_info info; /* as of the last check of its content; the inode is 0 once that inode holds other content */
    int64_t birth;
    struct signature signature;
    struct fingerprint promised; /* the end of a copy that was passed over because this file has the same bytes */
    struct line_state lines;
    uint64_t known_end;     /* how far its content is known to have gone */
    int64_t found_time;     /* when it was first seen with content */
    int64_t found_modified; /* its modification time then; no copy of it can be older */
    int64_t absent_since;   /* 0 while it is present */

    /* These last for one run. Times are on the steady clock. */
    uint64_t family; /* from rotation_family */
    bool is_renamed; /* its path is one that rotation makes of its name or target */
    struct content content;
    int failure;     /* why it cannot be read or judged, as a negative errno; each scan tries again */
    bool is_dirty;   /* there may be more to read */
    bool is_unsaved; /* its position has changed */
    int64_t first_seen, last_growth, last_read;
    int64_t suspect_since; /* nonzero once it seems to have lost its content; reading waits for a scan to decide */
    size_t unfinished;     /* bytes at its end that are no record yet */
    int64_t unfinished_since;
    struct {
        uint64_t data;     /* an offset past zeros at which the file is known to go on */
        int64_t looked_at; /* the file's modification time at the last search for such an offset */
        int64_t next_look; /* a search through many zeros is not repeated before this */
        bool reaches_end;  /* the zeros go on to the end of the file, so they are space for lines to come */
    } zeros;
    /* A container runtime may rotate between the pieces of one line. See lend_pieces in reader.c. */
    struct {
        struct buffer bytes; /* the pieces that this file begins with */
        bool are_stored;     /* they came from a position of format 1, and exist nowhere else */
        uint64_t borrower;   /* the id of the file that has this one's last pieces */
    } pieces;
};

typedef VECTOR(struct tailed_file *) tailed_file_list;

struct tailed_file *tailed_file_new(enum file_state state, const char *name, const char *path, const char *target);
void tailed_file_free(struct tailed_file *file);
void tailed_file_list_free(tailed_file_list *list);
/* Puts older generations first. */
void tailed_file_list_sort(tailed_file_list *list);

/* Asserts that the drawing above has this transition. */
void tailed_file_enter(struct tailed_file *file, enum file_state state);
void tailed_file_set_name(struct tailed_file *file, const char *name, const char *target);
void tailed_file_set_path(struct tailed_file *file, const char *path);

static inline bool tailed_file_is_unjudged(const struct tailed_file *file) {
    return file->state == FILE_NEW || file->state == FILE_NEARBY;
}

static inline bool tailed_file_is_being_read(const struct tailed_file *file) {
    return file->state == FILE_FOLLOWED || file->state == FILE_ROTATED;
}

static inline bool tailed_file_is_ignored(const struct tailed_file *file) {
    return file->state == FILE_IGNORED || file->state == FILE_IGNORED_GONE;
}

static inline bool tailed_file_is_absent(const struct tailed_file *file) {
    return file->state >= FILE_MISSING;
}

static inline struct file_info file_info_of(const struct stat *info) {
    int64_t seconds = MAX(MIN((int64_t)info->st_mtim.tv_sec, INT64_MAX / SECOND / 2), 0);
    return (struct file_info){ info->st_dev, info->st_ino, (uint64_t)info->st_size,
                               seconds * SECOND + info->st_mtim.tv_nsec };
}

static inline bool file_info_same_inode(const struct file_info *a, const struct file_info *b) {
    return a->device == b->device && a->inode == b->inode;
}

/* The device and the inode, as the key of a table. */
static inline struct span file_info_key(const struct file_info *info) {
    return (struct span){ (const char *)info, offsetof(struct file_info, size) };
}

static inline bool file_info_changed(const struct file_info *a, const struct file_info *b) {
    return a->size != b->size || a->modified != b->modified;
}
