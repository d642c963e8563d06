/*
 * A catalog lists the chunks of one store in the order of their serials, each with its summary. The volume's listing is
 * the truth, and the index only saves reading the footers. Whoever loads a catalog owns it, and uses it on one thread.
 */
#pragma once

#include "storage/chunk/chunk_reader.h"

struct index;

struct catalog_entry {
    struct chunk_id id;
    enum chunk_state state; /* active or sealed */
    uint64_t size, blocks;
    struct summary summary;
    int64_t index_row; /* 0 if the index does not have the chunk */
    bool is_compact;
    bool is_damaged;
    int failure; /* a negative errno if it could not be read at all; its summary is then empty */
};

/* Whether the chunk could not be read for a reason that may be temporary. It may then hold any records. */
static inline bool catalog_entry_is_in_doubt(const struct catalog_entry *entry) {
    return entry->failure && entry->failure != -EIO && entry->failure != -ENOENT;
}

typedef VECTOR(struct catalog_entry) catalog_entry_list;

/* A zeroed catalog is empty. */
struct catalog {
    catalog_entry_list entries;      /* by serial; those without records come first */
    catalog_entry_list superseded;   /* sealed or merged into one of `entries`, but not deleted yet */
    catalog_entry_list vanished;     /* in the index, but not on the volume */
    VECTOR(struct chunk_id) damaged; /* files in the state CHUNK_DAMAGED */
};

/* Fills the entry of an active chunk. Returns 0 or a negative errno; -ENOENT makes the listing start again. */
typedef int catalog_active_reader(void *context, struct catalog_entry *entry, struct error *error);

struct catalog_source {
    const char *store;
    struct volume *volume;
    struct index *index;                /* may be NULL */
    catalog_active_reader *read_active; /* if NULL, active chunks are left out */
    void *context;
};

/* Replaces the contents of `catalog`. A chunk of an unknown format version fails the whole call. */
int catalog_load(struct catalog *catalog, const struct catalog_source *source, struct error *error);
/* A catalog_active_reader that lists the chunk's frames. Its context is the volume. */
int catalog_read_active(void *volume, struct catalog_entry *entry, struct error *error);
/* Fills an entry, which has its id and state, from the chunk itself. */
int catalog_read_entry(struct volume *volume, struct catalog_entry *entry, struct error *error);
void catalog_insert(struct catalog *catalog, const struct catalog_entry *entry);
void catalog_free(struct catalog *catalog);

#define SCOPED_CATALOG SCOPED(catalog_free)
