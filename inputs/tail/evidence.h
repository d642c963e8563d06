/*
 * What a scan has found out, and what is to be done about it. The steps of a scan share this and nothing else:
 *
 *     survey     reads directories    which directory entries there are
 *     observe    reads files          where each known file is, and which files are new
 *     pairing    does no I/O          which pairs of files are worth comparing
 *     compare    reads files          how the content of each pair relates
 *     decide     does no I/O          an action for each file
 *     scan                            carries the actions out
 *
 * The scan owns the evidence, which points into the file set and lasts for one scan.
 */
#pragma once

#include "inputs/tail/config.h"
#include "inputs/tail/tailed_file.h"

/* File times come from a clock that lags by up to a tick. */
#define FILE_TIME_LAG (20 * MILLISECOND)

enum presence {
    SEEN,          /* it is at its path, and holds what was read of it */
    SEEN_UNLINKED, /* likewise, but it has been deleted, and only logyard's descriptor leads to it */
    SEEN_SUSPECT,  /* it is shorter than it was, which a network file system may report for a moment */
    LOST_NOT_FOUND,
    LOST_OVERWRITTEN, /* its inode holds other content */
    LOST_ABANDONED,   /* it has been deleted, and `max_pinned` does not allow keeping it open */
    LOST_EARLIER,     /* an earlier scan found it absent */
    DORMANT,          /* the settings leave it out, but its position is kept */
};

/* What a lost file's directory says about the chance that the file comes back. */
enum surroundings {
    DIRECTORY_BARE, /* it is gone, unreadable or without files, as before a late mount */
    DIRECTORY_IN_USE,
    DIRECTORY_CHANGING, /* it changed while it was read, so the file may have been missed */
};

enum action {
    ACTION_NONE,
    ACTION_WAIT, /* a scan in a moment will know more */
    ACTION_READ,
    ACTION_READ_IN_DOUBT, /* it begins as `other` does, so some lines may be stored twice */
    ACTION_READ_FROM_END,
    ACTION_PASS_AS_COPY, /* of `other` */
    ACTION_IGNORE,
    ACTION_IGNORE_AND_WARN, /* it may be an unread generation, but cannot be unpacked */
    ACTION_MOVE,            /* this known file goes on in the place of `other` */
    ACTION_DROP,
    ACTION_MARK_MISSING,
    ACTION_MARK_GONE,
    ACTION_COUNT_GAP,
};

struct observation {
    struct tailed_file *file;
    enum presence presence;
    enum surroundings surroundings;
    bool is_matched;     /* a pattern leads to it */
    bool was_live;       /* before this scan it had a name of its own, not one that rotation gave it */
    bool has_changed;    /* since the last look */
    bool has_grown;      /* likewise */
    bool is_first_sight; /* it is new only because the patterns are */
    int64_t modified_before;

    enum action action;
    struct observation *other;
};

/* A file that is to be judged, and one that it may be a copy or the continuation of. */
struct pair {
    struct observation *subject, *known;
    bool wants_within;

    bool contains;     /* the subject begins with all that was read of the known file */
    bool is_within;    /* the known file begins with all of the subject; for a lost file, it has the same head */
    bool is_unsettled; /* one of them changed under the comparison */
};

struct evidence {
    const struct tail_config *config;
    int64_t now, wall_time;
    /* The set's present files in their order, then its absent and dormant ones, then the files that are new to it. */
    VECTOR(struct observation) files;
    VECTOR(struct pair) pairs; /* those of one subject stand together */
};

static inline bool observation_is_seen(const struct observation *seen) {
    return seen->presence <= SEEN_SUSPECT;
}

static inline bool observation_is_just_lost(const struct observation *seen) {
    return seen->presence >= LOST_NOT_FOUND && seen->presence <= LOST_ABANDONED;
}

/* Whether the file is lost, and what that means has yet to be settled. */
static inline bool observation_is_sought(const struct observation *seen) {
    return observation_is_just_lost(seen) || (seen->presence == LOST_EARLIER && seen->file->state == FILE_MISSING);
}

static inline void observation_settle(struct observation *seen, enum action action, struct observation *other) {
    seen->action = action;
    seen->other = other;
}

/* For qsort over pointers to observations: the order in which files that appear together are read. */
int observation_order(const void *left, const void *right);
