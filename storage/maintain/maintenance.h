/* The thread that looks after sealed data: it seals finished chunks, indexes them, expires them and has them merged. */
#pragma once

#include "storage/write/committer.h"

struct keeper_settings {
    const struct data_dir *dir;
    int64_t last_known_time;
    bool expires, merges;
    /* Gets each batch given to keeper_submit, with its status set, on the keeper's thread. */
    void (*finish)(void *context, struct batch *batch);
    void *context;
};

struct keeper;

struct keeper *keeper_start(const struct keeper_settings *settings);
void keeper_add_store(struct keeper *keeper, struct store *store);
/*
 * Takes over `chunks`, and `waiting`, whose batches are finished once all chunks so far are sealed. Blocks while the
 * keeper is far behind, unless it is failing.
 */
void keeper_submit(struct keeper *keeper, finished_chunk_list *chunks, struct batch_list *waiting);
/* Makes it look at retention now. */
void keeper_wake(struct keeper *keeper);
bool keeper_is_failing(struct keeper *keeper);
/* Seals what is left and frees the keeper. */
void keeper_stop(struct keeper *keeper);
