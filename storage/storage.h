/* A data directory opened for writing: its stores, with the writer and the maintenance thread behind them. For one
 * thread. */
#pragma once

#include "core/runtime/budget.h"
#include "storage/write/committer.h"

struct storage_settings {
    const char *path;
    uint64_t min_free_space;
    int64_t sync_interval;
    bool expires, merges;
    bool awaits_holds; /* writing pauses while a store is held full; else that store grows past its limit */
    struct budget *budget;
    /* Called on any thread when storage_deliver has something to do. */
    void (*notify)(void *context);
    void *context;
};

struct storage;

/* Takes the lock. Close it even if this fails. */
int storage_open(const struct storage_settings *settings, struct storage **out, struct error *error);
/* Finds the store of this name and type, or else makes one that keeps all that it gets. */
int storage_provide_store(struct storage *storage, const char *name, enum store_type type, struct store **out,
                          struct error *error);
/*
 * From the next batch on, these are what the bits of a record's routes stand for. Each has been given its rules; the
 * other file stores go back to keeping all that they have, and memory stores stay within their last limits.
 */
void storage_route(struct storage *storage, struct store *const *stores, size_t count);
/* Opens the other stores on disk, and recovers. Holds that hold from the start are added after this. */
int storage_recover(struct storage *storage, struct error *error);
void storage_start(struct storage *storage);
/* Writes and seals all that is queued, and answers what still waits. Fails if records could not be written. */
int storage_stop(struct storage *storage, struct error *error);
/* After storage_stop, if it was started. */
void storage_close(struct storage *storage);

const struct data_dir *storage_dir(const struct storage *storage);
/* NULL past the last. */
struct store *storage_store(const struct storage *storage, size_t index);
/* Of a memory store and a file store with one name, the one that records are routed to. */
struct store *storage_find_store(const struct storage *storage, const char *name);
/* Adds to `out` the positions, as of the last batch that was submitted, whose keys begin with `prefix`. */
void storage_copy_positions(const struct storage *storage, struct span prefix, struct batch *out);

/* Takes over the batch. */
void storage_submit(struct storage *storage, struct batch *batch);
/* Seals all that was submitted before, rebuilds the index if asked, and then has `on_done` called like `on_synced`. */
void storage_request_seal(struct storage *storage, bool reindexes, void (*on_done)(void *context, int status),
                          void *context);
/* Calls `on_synced` for the batches that are finished, and resumes the sources that waited for room. */
void storage_deliver(struct storage *storage);
/* NULL, or why nothing can be written at the moment. */
const char *storage_stall(const struct storage *storage);
/* The same, or else why the stores are not sound though they take records. */
const char *storage_trouble(const struct storage *storage);
/* Whether the disk has left one commit unanswered for half a minute. */
bool storage_is_stuck(const struct storage *storage);
