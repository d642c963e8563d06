/*
 * The files that one tail input knows, with the descriptors that they hold. The tracker owns the set, and lends it to
 * the scan and to the reader during a turn.
 */
#pragma once

#include "inputs/tail/position.h"
#include "inputs/tail/problems.h"

struct file_set {
    const struct tail_config *config;
    struct batch_sink *sink;
    struct problems problems;

    tailed_file_list present; /* older generations first; only a scan adds or removes one */
    tailed_file_list absent;  /* those that went first come first */
    tailed_file_list dormant; /* left out by the settings; they keep their positions, and are not looked at */
    struct intern inodes;
    VECTOR(size_t) by_inode; /* for each of `inodes`, the file's place in `present` */
    uint64_t last_id;
    size_t open_count;

    /* The turn at hand. */
    struct batch *batch;
    int64_t now, wall_time;
    bool needs_scan;
};

#define FILE_SET_NONE SIZE_MAX

/* Takes up the stored positions. A file that the set already has stays as it is, and open. */
void file_set_load(struct file_set *set, struct tail_coverage *coverage);
void file_set_free(struct file_set *set);

/* Call it once `present` or the inodes in it have changed. */
void file_set_index(struct file_set *set);
/* The place in `present` of the file with this inode, or FILE_SET_NONE. */
size_t file_set_find(const struct file_set *set, const struct file_info *info);

/* These add to the turn's batch. */
void file_set_save(struct file_set *set, struct tailed_file *file);
/* Gives the file an id above all others, so that it is read after them. */
void file_set_renumber(struct file_set *set, struct tailed_file *file);
/* Forgets the file's position and frees the file, which the caller takes out of its list. */
void file_set_drop(struct file_set *set, struct tailed_file *file);

/* Opens the file unless it is open. Returns -ENOENT if its path leads to another file now, or to none. */
int file_set_open(struct file_set *set, struct tailed_file *file);
void file_set_close(struct file_set *set, struct tailed_file *file);
/* Closes the file if the input has more than its share open and the file can be opened again. */
void file_set_close_if_crowded(struct file_set *set, struct tailed_file *file);

enum file_check {
    CHECK_UNCHANGED,
    CHECK_GROWN,
    CHECK_TOUCHED, /* it has a later modification time and the same bytes */
    CHECK_SHORT,   /* it starts as it did, but is shorter than it was */
    CHECK_OVERWRITTEN,
};

/* Checks that an open file still holds what was read of it. Returns an `enum file_check` or a negative errno. */
int file_set_check(struct file_set *set, struct tailed_file *file);
