/*
 * The backlog is the synced records of a store that an output has not read yet. Two threads take records from its
 * front: the output's thread to send them, and the maintenance thread when they expire unsent. A lock sees to it that
 * each record is taken, and counted, by just one of them. The output owns its backlog.
 */
#pragma once

#include "core/base/log.h"
#include "outputs/loop_guard.h"
#include "outputs/sender.h"
#include "storage/chunk/store.h"
#include "storage/read/follower.h"

struct backlog {
    const struct output_config *config;
    struct store *store;
    struct counters *counters;
    _Atomic uint64_t position;       /* the backlog holds only records after this serial */
    _Atomic uint64_t expired_serial; /* retention has removed the records up to this serial */
    _Atomic int64_t balance;         /* the backlog's size, less the store's count of synced records */

    struct monitor monitor; /* is held while the store is read, and guards the members below */
    struct follower *follower;
    struct filter_scratch scratch;
    struct loop_guard loop_guard;
    bool is_counted;
    struct log_limit drop_limit, damage_limit, loop_limit;
    uint64_t unlogged_drops;
};

/* config, dir, store and counters must outlive the backlog. */
void backlog_init(struct backlog *backlog, const struct output_config *config, const struct data_dir *dir,
                  struct store *store, struct counters *counters, uint64_t position);
void backlog_destroy(struct backlog *backlog);

/*
 * Gives the sender the next block's records that pass the filter, as far as it has room. Returns 1 if there may be
 * more, 0 if there are none, or a negative errno.
 */
int backlog_feed(struct backlog *backlog, struct sender *sender, struct error *error);
/* Offers the sender an unread record as a probe: one of the newest, or a random one. It may find none. */
void backlog_look_ahead(struct backlog *backlog, struct sender *sender, bool wants_newest);
/* Counts as dropped the unread records of a chunk that retention is about to remove, and moves past them. */
void backlog_drop(struct backlog *backlog, const struct summary *chunk);
/* Counts and logs as dropped the records that expired unsent after the sender had read them. */
void backlog_count_dropped(struct backlog *backlog, uint64_t count);
/* Releases what an idle backlog holds for reading the store. */
void backlog_trim(struct backlog *backlog);

/* Returns the number of records, whether or not they pass the filter. Any thread may call it; it waits for no read. */
uint64_t backlog_size(struct backlog *backlog);
