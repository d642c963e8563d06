/*
 * The maintenance thread. It seals the chunks that the writer has finished, indexes them, deletes them when retention
 * says so, and has small ones merged on a thread of low priority. This file decides when; sealed_chunks.h takes each
 * step.
 *
 * The thread owns the one connection that writes to the index, and each store's list of sealed chunks. It borrows the
 * stores and the directory. The functions here are called from the main thread or the writer thread.
 */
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
 * Takes over `chunks` and `waiting`. The batches in `waiting` are finished once every chunk so far is sealed. The call
 * blocks while sealing is far behind, unless sealing is failing.
 */
void maintenance_submit(struct maintenance *maintenance, finished_chunk_list *chunks, struct batch_list *waiting);
/* Has the thread apply retention now. */
void maintenance_wake(struct maintenance *maintenance);
/* Whether the last try to seal a chunk failed. */
bool maintenance_is_failing(struct maintenance *maintenance);
/* Seals what is left, ends the thread and frees `maintenance`. */
void maintenance_stop(struct maintenance *maintenance);
