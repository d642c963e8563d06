/*
 * A store's sealed chunks, and every step that changes them: sealing, merging and expiry. Each step leaves the store
 * whole if the power fails at any point, and can be tried again after an error. Only one thread may use a store's list
 * of sealed chunks.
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
    bool awaits_holds; /* chunks are to go as soon as they have been forwarded */
};

/* `index` may be NULL in all of these; sealed_chunks_update_index catches up later. */
int sealed_chunks_load(struct sealed_chunks *sealed, struct index *index, struct error *error);
int sealed_chunks_seal(struct sealed_chunks *sealed, const struct finished_chunk *chunk, struct error *error);
int sealed_chunks_expire(struct sealed_chunks *sealed, struct index *index, int64_t now, struct error *error);
/* Indexes what is not indexed yet. This one needs an index. */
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
