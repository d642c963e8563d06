/*
 * Reads one store's blocks by serial while the writer appends, seals, merges and expires. It keeps the chunk and the
 * block at hand, so going on from where the last call ended reads only what is new. One thread at a time may use it.
 */
#pragma once

#include "storage/block/block_decoder.h"
#include "storage/chunk/data_dir.h"

/* The rows of one block that lie in the range that was asked for. */
struct followed {
    const struct block *block; /* without its texts; NULL if it is damaged */
    size_t first_row, end_row;
    uint64_t last_serial; /* where to go on from */
};

struct follower;

/* Borrows all three. */
struct follower *follower_new(const struct data_dir *dir, const char *store, struct volume *volume);
void follower_free(struct follower *follower);

/*
 * Finds the first records with a serial above `after`, up to `until`, all of which must have been written. Returns 1
 * and fills `out`, which lasts until the next call; 0 if there are none; or a negative errno, which may pass.
 */
int follower_next(struct follower *follower, uint64_t after, uint64_t until, struct followed *out, struct error *error);
/* As block_decoder_load, for the block last found. */
bool follower_load(struct follower *follower, unsigned texts);
/* How many records lie in such a range. It opens only the blocks of chunks that lie across its ends. */
int follower_count(struct follower *follower, uint64_t after, uint64_t until, uint64_t *out, struct error *error);
/* Gives back the working memory, and lets go of a sealed chunk, which may have been removed. */
void follower_rest(struct follower *follower);
