/*
 * The chunk that a store is appending to. Its frames stay in memory until they are synced: after a failed write or sync
 * the kernel may have dropped them, so they are written again, to the same place, before the next sync. The committer
 * owns every active chunk, and uses it on the writer thread.
 */
#pragma once

#include "storage/chunk/frame.h"
#include "storage/chunk/store.h"

struct active_chunk {
    struct store *store;
    struct chunk_id id;
    int fd;
    struct buffer unsynced; /* the file's bytes from `synced` on */
    uint64_t synced, written;
    uint64_t records, text_size;
    int64_t opened; /* on the steady clock */
    bool needs_sync;
    bool in_group; /* it has blocks that no commit covers yet */
    bool is_full;  /* it takes no more records, and goes to be sealed after the next checkpoint */
};

/* Makes the chunk in memory. Its file is made by the first write. */
struct active_chunk *active_chunk_new(struct store *store);
void active_chunk_free(struct active_chunk *chunk);

static inline uint64_t active_chunk_size(const struct active_chunk *chunk) {
    return chunk->synced + chunk->unsynced.size;
}

/* Appends a frame in memory, and sets its offset and sizes. */
void active_chunk_add(struct active_chunk *chunk, struct frame *frame, struct span payload);
/* Each of these two may be called again after a failure. */
int active_chunk_write(struct active_chunk *chunk);
int active_chunk_sync(struct active_chunk *chunk);
