/*
 * Reads one store's blocks in the order of their serials, while the writer appends and the maintenance thread seals,
 * merges and expires. Outputs read their store this way; queries have their own scanner. A follower keeps its current
 * chunk and block open, so going on from the last call reads only what is new. One thread at a time may use a follower.
 */
#pragma once

#include "storage/block/block_decoder.h"
#include "storage/chunk/data_dir.h"

/* The rows of one block that lie in the range that was asked for. */
struct followed {
    const struct block *block; /* without its texts; NULL if it is damaged */
    size_t first_row, end_row;
    uint64_t last_serial; /* the `after` of the next call */
};

struct follower;

/* `dir`, `store` and `volume` must outlive the follower. */
struct follower *follower_new(const struct data_dir *dir, const char *store, struct volume *volume);
void follower_free(struct follower *follower);

/*
 * Finds the first records with a serial above `after`, up to `until`, all of which must have been written. Returns 1
 * and fills `out`, which lasts until the next call; 0 if there are none; or a negative errno for a failure that may be
 * temporary.
 */
int follower_next(struct follower *follower, uint64_t after, uint64_t until, struct followed *out, struct error *error);
/* Decodes text columns of the block that was found last, as block_decoder_load does. */
bool follower_load(struct follower *follower, unsigned texts);
/*
 * Counts the records with a serial above `after`, up to `until`. It opens only the chunks at the two ends of that
 * range.
 */
int follower_count(struct follower *follower, uint64_t after, uint64_t until, uint64_t *out, struct error *error);
/* Frees the working memory, and closes a sealed chunk, which retention may have deleted meanwhile. */
void follower_rest(struct follower *follower);
