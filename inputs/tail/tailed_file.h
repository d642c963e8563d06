/*
 * One generation of one file: what has been read of it, and how to know it again. Inodes are reused and files share
 * their first lines, so neither alone is an identity. A file is the same if it still has the bytes that it started
 * with, and the bytes that were read last, where they were.
 */
#pragma once

#include "core/batch.h"
#include "inputs/lines/splitter.h"
#include "inputs/tail/fingerprint.h"
#include "inputs/tail/rotation.h"

/* The values are stored. */
enum tailed_role {
    TAILED_NEW,  /* not compared with the known files yet; it may be empty */
    TAILED_READ, /* its lines are being read */
    TAILED_COPY, /* a copy of another, whose lines are read there */
};

struct tailed_file {
    /* These are its stored position. */
    uint64_t id;  /* rises with each generation */
    char *name;   /* under which it was first seen: the records' `file` */
    char *path;   /* where it was last seen */
    char *target; /* what `name` led to, if it is a link; rotation happens there */
    dev_t device;
    ino_t inode;
    enum tailed_role role;
    uint64_t offset;
    struct fingerprint head, tail;
    struct line_state lines;
    uint64_t size;         /* on disk, when last looked at */
    int64_t modified;      /* likewise */
    int64_t read_modified; /* its time when it was last read from; a copy of it cannot be older */
    int64_t named_time;    /* when `name` was last known to lead to it */
    bool is_matched;       /* a pattern led to it in the last scan */
    bool is_drained;       /* it has left the patterns or cannot grow, and has been read to its end */
    struct buffer carried; /* pieces of a container's line that the generation before left unfinished */

    struct content content;
    uint64_t family; /* a hash of the name without any rotation suffix */

    bool is_resumed;       /* its position has been loaded since the last scan, so anything may have happened to it */
    bool is_lost;          /* its path no longer has its content, and no other has been found that does */
    bool was_searched_for; /* since it was lost */
    bool is_dirty;         /* there may be more to read */
    bool is_unsaved;       /* its position has changed */
    bool has_failed;
    uint64_t known_end; /* how far its content is known to have gone */
    size_t unfinished;  /* bytes at its end that are no record yet */
    int64_t last_growth, last_read, unfinished_since, short_since, lost_since, search_until; /* on the steady clock */
};

typedef VECTOR(struct tailed_file *) tailed_file_list;

struct tailed_file *tailed_file_new(uint64_t id, const char *name, const char *path, const struct stat *facts);
void tailed_file_free(struct tailed_file *file);
void tailed_file_list_free(tailed_file_list *list);
void tailed_file_set_name(struct tailed_file *file, struct span name);
/* Takes the file that `facts` describe, at `path`, to be this one from now on. */
void tailed_file_move(struct tailed_file *file, const char *path, const struct stat *facts);
void tailed_file_note_target(struct tailed_file *file);
/* Notes its size and time, and makes it dirty if they have changed. */
void tailed_file_observe(struct tailed_file *file, const struct stat *facts);

/* Whether `content` has the bytes that it is known by. */
bool tailed_file_is_in(const struct tailed_file *file, struct content *content);

static inline bool tailed_file_is_at(const struct tailed_file *file, const struct stat *facts) {
    return file->device == facts->st_dev && file->inode == facts->st_ino;
}

static inline int64_t modified_time(const struct stat *facts) {
    return MIN(facts->st_mtim.tv_sec, INT64_MAX / SECOND - 1) * SECOND + facts->st_mtim.tv_nsec;
}

/* Adds its position to a batch, under `prefix` and its id. */
void tailed_file_save(struct tailed_file *file, struct span prefix, struct batch *batch);
void tailed_file_forget(const struct tailed_file *file, struct span prefix, struct batch *batch);
/* NULL if the position is not that of a file, or makes no sense. */
struct tailed_file *tailed_file_load(struct position position);
