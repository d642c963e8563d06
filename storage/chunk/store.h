/*
 * A store is a named, ordered set of chunks with its own rotation and retention. This structure is what the threads
 * share of it: its rules, its counters, how far it is synced, and the retention holds of its outputs. The chunks
 * themselves belong to the committer while they are active, and to the maintenance thread once they are sealed.
 *
 * The storage owns each store, and the store owns its volume. Any thread may call these functions unless a comment says
 * otherwise.
 */
#pragma once

#include "core/base/thread.h"
#include "core/runtime/counters.h"
#include "core/runtime/options.h"
#include "storage/block/summary.h"
#include "storage/chunk/volume.h"

/* A record's routes are the bits of one word. */
#define STORE_MAX_ROUTED 64

enum store_type { STORE_FILE, STORE_MEMORY };

/* When an active chunk is ended. In both these structures, zero means no limit. */
struct rotation {
    uint64_t max_size, max_records;
    int64_t max_age;
};

enum retention_until { UNTIL_LIMITS, UNTIL_FORWARDED };

struct retention {
    uint64_t max_size, max_chunks;
    int64_t max_age;
    int until;
};

struct store_config {
    char *filter;
    int type;
    struct rotation rotation;
    struct retention retention;
    string_list indexed_fields;
};

extern const struct option_spec store_options[];

/*
 * An output's hold on the records that it has not sent yet. A blocking hold delays their deletion. Any other hold is
 * only told of it, so that the output can count those records as dropped. The output owns its hold.
 */
struct retention_hold {
    _Atomic uint64_t passed; /* the output needs no record up to this serial */
    bool is_blocking;
    /* Called on any thread, when more records are synced or the store has become full. */
    void (*on_news)(struct retention_hold *hold);
    /* Called on the maintenance thread, just before retention deletes a chunk that the output has not passed. */
    void (*on_expired_unsent)(struct retention_hold *hold, const struct summary *chunk);
};

/* How far a store has come. */
struct store_mark {
    uint64_t serial; /* no record up to this one is still to come */
    uint64_t count;  /* of the records since the store was opened */
};

/*
 * A set of rules never changes and is kept until the store is freed, so a thread may go on using the set it has read.
 */
struct store_rules {
    struct rotation rotation; /* as configured, tightened so that retention has small enough chunks to work with */
    struct retention retention;
    string_list indexed_fields; /* in lower case */
    struct store_rules *previous;
};

struct store {
    char *name;
    struct volume *volume;
    struct store_rules *_Atomic rules;
    struct counters counters;
    struct chunk_id newest_id; /* only the committer uses this */
    _Atomic uint64_t sealed_size, unsealed_size;

    pthread_rwlock_t holds_lock;
    VECTOR(struct retention_hold *) holds;
    atomic_bool is_held_full; /* the store is over a limit, and a blocking hold keeps retention from acting */
    struct monitor monitor;   /* guards `synced` */
    struct store_mark synced;
};

/* A name becomes a directory, so it may hold only letters, digits, "_", "-" and ".", and not start with a dot. */
int store_check_name(const char *name, struct error *error);
/* Takes over `volume`, and copies `name` and `config`. */
struct store *store_new(const char *name, const struct store_config *config, struct volume *volume);
void store_free(struct store *store);

/* Replaces the rules, on the main thread. The other threads notice when they next look. */
void store_set_rules(struct store *store, const struct store_config *config);

static inline const struct store_rules *store_rules(const struct store *store) {
    return store->rules;
}

void store_add_hold(struct store *store, struct retention_hold *hold);
void store_remove_hold(struct store *store, struct retention_hold *hold);
/* Tells each hold that has not passed the chunk that the chunk is about to be deleted. */
void store_announce_expiry(struct store *store, const struct summary *chunk);

struct store_mark store_synced(struct store *store);
/* Each of these two calls `on_news` of every hold if the value has changed. */
void store_set_synced(struct store *store, struct store_mark mark);
void store_set_held_full(struct store *store, bool is_held_full);
/*
 * Returns the lowest serial that the holds, or only the blocking ones, have passed; UINT64_MAX if there is no such
 * hold.
 */
uint64_t store_passed(struct store *store, bool only_blocking);

static inline bool store_is_over_size(const struct store *store) {
    uint64_t limit = store_rules(store)->retention.max_size;
    return limit && store->sealed_size + store->unsealed_size > limit;
}
