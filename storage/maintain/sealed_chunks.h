/*
 * A store's sealed chunks, and every step that changes them: sealing, merging and expiry. Each step leaves the store
 * whole if the power fails at any point, and can be tried again after an error. Only one thread may use a shelf.
 */
#pragma once

#include "storage/index/index.h"
#include "storage/maintain/chunk_rewrite.h"
#include "storage/maintain/policy.h"
#include "storage/write/committer.h"

struct shelf {
    struct store *store;
    struct catalog catalog;
    bool is_loaded;
    bool awaits_claims; /* chunks are to go as soon as they have been forwarded */
};

/* `index` may be NULL in all of these; shelf_update_index catches up later. */
int shelf_load(struct shelf *shelf, struct index *index, struct error *error);
int shelf_seal(struct shelf *shelf, const struct finished_chunk *chunk, struct error *error);
int shelf_expire(struct shelf *shelf, struct index *index, int64_t now, struct error *error);
/* Indexes what is not indexed yet. This one needs an index. */
int shelf_update_index(struct shelf *shelf, struct index *index, struct error *error);

/* A merge has three steps, so that the slow one, chunk_rewrite of `job`, can run on another thread. */
struct shelf_merge {
    struct chunk_rewrite job;
    VECTOR(struct chunk_id) sources;
};

void shelf_begin_merge(const struct shelf *shelf, struct merge_plan plan, struct shelf_merge *out);
/* `status` is what chunk_rewrite returned. Frees `merge`. */
int shelf_finish_merge(struct shelf *shelf, struct index *index, struct shelf_merge *merge, int status,
                       struct error *error);
