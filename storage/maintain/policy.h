/*
 * Decides which of a store's sealed chunks retention deletes, and which are merged. The functions take the chunks
 * oldest first, do no I/O, and keep no state.
 */
#pragma once

#include "storage/chunk/store.h"
#include "storage/index/catalog.h"

/* How many of the oldest chunks retention removes. `unsealed_size` counts towards the size limit. */
size_t policy_count_expired(const catalog_entry_list *chunks, const struct retention *retention, uint64_t unsealed_size,
                            int64_t now);
/* How many of the oldest chunks have no record above `serial`. */
size_t policy_count_passed(const catalog_entry_list *chunks, uint64_t serial);
/* When the next chunk reaches `max_age`, or TIME_NEVER. */
int64_t policy_next_expiry(const catalog_entry_list *chunks, const struct retention *retention);

struct merge_plan {
    size_t first, count; /* the count is 0 if there is nothing to merge */
    bool is_large;       /* one large chunk of small blocks, which the best effort would take too long over */
    int64_t due;         /* the earliest time for the merge, or TIME_NEVER */
};

/* The run of small chunks that is due soonest. `last_seal` is when the store last gained a chunk. */
struct merge_plan policy_plan_merge(const catalog_entry_list *chunks, const struct retention *retention,
                                    int64_t last_seal);
