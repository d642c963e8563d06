/*
 * A store's sealed chunks, and every step that changes them: sealing, merging and expiry. Each step leaves the store
 * whole if the power fails at any point, and can be tried again after an error.
 *
 * A sealed chunk is deleted only here: by sealed_chunks_expire when retention removes it (policy.h says which), and
 * after a merge has replaced it.
 *
 * The structure owns its catalog and borrows the store. One thread uses it, which in the agent is the maintenance
 * thread. Where a function takes an index, that may be NULL unless stated, and sealed_chunks_update_index catches up
 * later.
 */
#pragma once

#include "storage/index/index.h"
#include "storage/maintain/chunk_rewrite.h"
#include "storage/maintain/policy.h"
#include "storage/write/committer.h"

struct sealed_chunks {
    struct store *store;
    struct catalog catalog;
    bool is_loaded;
    bool awaits_holds; /* some chunks are to be deleted as soon as the outputs have sent them */
};

/* Lists the chunks, and reports those that are damaged or have vanished. */
int sealed_chunks_load(struct sealed_chunks *sealed, struct index *index, struct error *error);
/* Rewrites a finished active chunk as a sealed one, and removes the active file. */
int sealed_chunks_seal(struct sealed_chunks *sealed, const struct finished_chunk *chunk, struct error *error);
/* Deletes the chunks that are past a retention limit, as far as the blocking holds allow. */
int sealed_chunks_expire(struct sealed_chunks *sealed, struct index *index, int64_t now, struct error *error);
/* Adds the chunks that the index lacks. `index` must not be NULL. */
int sealed_chunks_update_index(struct sealed_chunks *sealed, struct index *index, struct error *error);

/* A merge has three steps, so that the slow one, chunk_rewrite of `job`, can run on another thread. */
struct sealed_chunks_merge {
    struct chunk_rewrite job;
    VECTOR(struct chunk_id) sources;
};

void sealed_chunks_begin_merge(const struct sealed_chunks *sealed, struct merge_plan plan,
                               struct sealed_chunks_merge *out);
/* `status` is what chunk_rewrite returned. Frees `merge`. */
int sealed_chunks_finish_merge(struct sealed_chunks *sealed, struct index *index, struct sealed_chunks_merge *merge,
                               int status, struct error *error);
