/*
 * The way of a batch from an input into storage. Each input has a source (source.h), and gives its batches to the sink
 * of that source. Behind every sink is `submit` in ingest.c, which takes three steps:
 *
 * 1. router_digest cuts the records to size, finds their level and time, and runs the configured digesters.
 * 2. router_route marks each record with the stores that take it.
 * 3. storage_submit takes over the batch, and queues it for the writer thread.
 *
 * A `struct ingest` owns the sources and the router, and belongs to the engine (engine.h). It is used only on the main
 * thread, so an input that works on other threads brings its batches to the loop first.
 */
#pragma once

#include "agent/ingest/router.h"
#include "storage/storage.h"

struct ingest {
    const struct config *config;
    struct budget *budget;
    struct storage *storage;
    struct router router;
    VECTOR(struct source *) sources;
    struct arena texts;      /* the sources' names and attributes, which queued records may point into */
    struct source *imports;  /* NULL until the first import */
    size_t connection_share; /* how many file descriptors connections may take in all */
    bool has_new_starts;     /* an input has submitted the place where it starts, which may not be on disk yet */
};

/* `config`, `budget` and `storage` must outlive the use of `ingest`. */
void ingest_init(struct ingest *ingest, const struct config *config, struct budget *budget, struct storage *storage);
/*
 * Follows the configuration after its contents have changed: shares out the file descriptors anew, points the sources
 * at their new digesters, and frees the sources of removed inputs, which must have closed.
 */
void ingest_switch(struct ingest *ingest);
void ingest_free(struct ingest *ingest);

/*
 * Makes a source, or gives new settings to the source of that name. `ingest` owns the source, which keeps pointers to
 * the digesters and the time format of `settings`.
 */
struct source *ingest_set_source(struct ingest *ingest, const char *name, const struct source_config *settings);
/* Returns NULL if no source has that name. */
struct source *ingest_find_source(const struct ingest *ingest, const char *name);
/* Returns the source for the records of `logyard import`, and makes it on first use. */
struct source *ingest_import_source(struct ingest *ingest);
