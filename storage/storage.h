/*
 * A data directory opened for writing. This is the one door into storage/ for records: a batch goes in through
 * storage_submit, the writer thread commits it (write/writer.h), and the maintenance thread later seals, indexes and
 * deletes its chunk (maintain/maintenance.h). Readers do not use this module; they open the files themselves.
 *
 * A `struct storage` owns the stores, both threads and the directory's lock. Its functions are for the main thread.
 */
#pragma once

#include "core/runtime/budget.h"
#include "storage/write/committer.h"

struct storage_settings {
    const char *path;
    uint64_t min_free_space;
    int64_t sync_interval;
    bool expires, merges;
    bool awaits_holds; /* writing pauses while a retention hold keeps a store full, so that it cannot grow */
    struct budget *budget;
    /* Called on any thread when storage_deliver has something to do. */
    void (*notify)(void *context);
    void *context;
};

struct storage;

/* Takes the directory's lock. The caller closes `*out` even if this fails. */
int storage_open(const struct storage_settings *settings, struct storage **out, struct error *error);
/* Finds the store of this name and type, or else makes one that has no retention limits. */
int storage_provide_store(struct storage *storage, const char *name, enum store_type type, struct store **out,
                          struct error *error);
/*
 * Says which stores the bits of a record's `routes` stand for, from the next batch on. The caller has set their rules.
 * Every other file store loses its retention limits, and every other memory store keeps its last ones.
 */
void storage_route(struct storage *storage, struct store *const *stores, size_t count);
/*
 * Opens the stores that are on disk but not configured, and recovers from the last run. Retention holds that must apply
 * from the start are added between this call and storage_start.
 */
int storage_recover(struct storage *storage, struct error *error);
/* Starts the writer thread and the maintenance thread. */
void storage_start(struct storage *storage);
/*
 * Writes and seals all that is queued, and answers the batches that still wait. Fails if records could not be written.
 */
int storage_stop(struct storage *storage, struct error *error);
/* Frees the storage. If it was started, call storage_stop first. */
void storage_close(struct storage *storage);

const struct data_dir *storage_dir(const struct storage *storage);
/* Returns the store with this number, or NULL past the last one. */
struct store *storage_store(const struct storage *storage, size_t index);
/* Returns NULL if there is no such store. If a memory store and a file store share the name, the routed one wins. */
struct store *storage_find_store(const struct storage *storage, const char *name);
/* Adds to `out` the positions, as of the last batch that was submitted, whose keys begin with `prefix`. */
void storage_copy_positions(const struct storage *storage, struct span prefix, struct batch *out);

/* Takes over the batch, and queues it for the writer without waiting. */
void storage_submit(struct storage *storage, struct batch *batch);
/* Seals all that was submitted before, rebuilds the index if asked, and then has `on_done` called like `on_synced`. */
void storage_request_seal(struct storage *storage, bool reindexes, void (*on_done)(void *context, int status),
                          void *context);
/* Calls `on_synced` for the batches that are finished, and resumes the sources that waited for room. */
void storage_deliver(struct storage *storage);
/* Says why nothing can be written at the moment, or returns NULL. */
const char *storage_stall(const struct storage *storage);
/* Says why nothing can be written, or else why the stores are unsound although they take records, or returns NULL. */
const char *storage_trouble(const struct storage *storage);
/* Whether the disk has left one commit unanswered for half a minute. */
bool storage_is_stuck(const struct storage *storage);
