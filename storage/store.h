/* A named store: its settings, its volume and its counters. */
#pragma once

#include "core/counters.h"
#include "core/options.h"
#include "storage/volume.h"

/* A record's routes are the bits of one word. */
#define STORE_MAX_ROUTED 64

enum store_type { STORE_FILE, STORE_MEMORY };

/* Zero means no limit. */
struct rotation {
    uint64_t max_size, max_records;
    int64_t max_age;
};

struct retention {
    uint64_t max_size, max_chunks;
    int64_t max_age;
};

struct store_config {
    char *filter;
    int type;
    struct rotation rotation;
    struct retention retention;
    string_list indexed_fields;
};

extern const struct option_spec store_options[];

struct store {
    char *name;
    struct volume *volume;
    struct rotation rotation; /* as configured, tightened so that retention has small enough chunks to work with */
    struct retention retention;
    string_list indexed_fields; /* in lower case */
    struct counters counters;
    struct chunk_id newest_id; /* the committer's */
    _Atomic uint64_t sealed_size, unsealed_size;
};

/* A name becomes a directory, so it may hold only letters, digits, "_", "-" and ".", and not start with a dot. */
int store_check_name(const char *name, struct error *error);
/* Takes over `volume`; copies the rest. */
struct store *store_new(const char *name, const struct store_config *config, struct volume *volume);
void store_free(struct store *store);

static inline bool store_is_over_size(const struct store *store) {
    return store->retention.max_size && store->sealed_size + store->unsealed_size > store->retention.max_size;
}
