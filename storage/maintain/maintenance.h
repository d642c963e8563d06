/* The thread that looks after sealed data: it seals finished chunks, indexes them, expires them and has them merged. */
#pragma once

#include "storage/write/committer.h"

struct maintenance_settings {
    const struct data_dir *dir;
    int64_t last_known_time;
    bool expires, merges;
    /* Gets each batch given to maintenance_submit, with its status set, on the maintenance thread. */
    void (*finish)(void *context, struct batch *batch);
    void *context;
};

struct maintenance;

struct maintenance *maintenance_start(const struct maintenance_settings *settings);
void maintenance_add_store(struct maintenance *maintenance, struct store *store);
/*
 * Takes over `chunks`, and `waiting`, whose batches are finished once all chunks so far are sealed. Blocks while the
 * maintenance is far behind, unless it is failing.
 */
void maintenance_submit(struct maintenance *maintenance, finished_chunk_list *chunks, struct batch_list *waiting);
/* Makes it look at retention now. */
void maintenance_wake(struct maintenance *maintenance);
bool maintenance_is_failing(struct maintenance *maintenance);
/* Seals what is left and frees the maintenance thread. */
void maintenance_stop(struct maintenance *maintenance);
