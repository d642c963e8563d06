/*
 * What must outlive the active chunks that recorded it: source positions, and how far commit groups, serials and write
 * times have come. It is kept twice and overwritten in place, one copy after the other, so that one copy is always
 * whole and saving it needs free space only when it grows.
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
    size_t weaker_copy;                    /* the one to overwrite first */
    size_t damaged_copies, missing_copies; /* as found by checkpoint_load */
};

/* Fills a zeroed checkpoint from the better copy. It stays zeroed if there is none. */
int checkpoint_load(int directory, struct checkpoint *out, struct error *error);
int checkpoint_save(int directory, struct checkpoint *checkpoint);
