/*
 * The checkpoint holds what must outlive the active chunks that first recorded it: the source positions, and how far
 * commit groups, serials and write times have come. It is kept in two files, which are overwritten in place, one after
 * the other. So one copy is always whole, and saving needs free space only when the checkpoint grows.
 *
 * The committer owns the checkpoint that is saved. Any thread or process may load one of its own.
 */
#pragma once

#include "storage/chunk/data_dir.h"
#include "storage/write/positions.h"

#define CHECKPOINT_COPIES 2

extern const char *const checkpoint_names[CHECKPOINT_COPIES];

struct checkpoint {
    uint64_t group; /* every commit group up to this one is synced, and its positions are in here */
    uint64_t last_serial;
    int64_t write_time;
    struct positions positions;

    uint64_t generation;
    size_t weaker_copy;                    /* the older or damaged copy, which is overwritten first */
    size_t damaged_copies, missing_copies; /* as found by checkpoint_load */
};

/* Fills a zeroed checkpoint from the newer sound copy. The checkpoint stays zeroed if there is no such copy. */
int checkpoint_load(int directory, struct checkpoint *out, struct error *error);
int checkpoint_save(int directory, struct checkpoint *checkpoint);
