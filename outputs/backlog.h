/*
 * The synced records of a store that an output has not read yet. The output's thread takes them from the front, and so
 * does retention, on the maintenance thread; each record is taken by just one of them, and counted.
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
    _Atomic uint64_t position;       /* no record up to this serial is in it */
    _Atomic uint64_t expired_serial; /* retention has removed the records up to this one */
    _Atomic int64_t balance;         /* its size, less the store's count of synced records */

    struct monitor monitor; /* held while it is read; guards the rest */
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

/* Adds what passes the filter from the next block, as far as the sender has room. Returns 1 if there may be more. */
int backlog_feed(struct backlog *backlog, struct sender *sender, struct error *error);
/* Shows the sender an unread record to use as a probe: the newest, or any. It may find none that passes the filter. */
void backlog_look_ahead(struct backlog *backlog, struct sender *sender, bool wants_newest);
/* Gives up the records of a chunk that retention is about to remove. */
void backlog_drop(struct backlog *backlog, const struct summary *chunk);
/* Counts and logs records that had been read when they left the store, and were never sent. */
void backlog_count_dropped(struct backlog *backlog, uint64_t count);
void backlog_trim(struct backlog *backlog);

/* On any thread, without waiting. It counts records whether or not they pass the filter. */
uint64_t backlog_size(struct backlog *backlog);
