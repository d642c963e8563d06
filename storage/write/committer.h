/*
 * Appends batches to the stores and commits them in commit groups. A commit group ends with a commit frame in every
 * chunk that it touched, and counts only if all of them reach the disk; so the records of a batch, in all their stores,
 * and the source positions behind them become durable as one. Appending works in memory and cannot fail. Committing
 * does the I/O, and after a failure can simply be called again.
 *
 * It has no thread of its own, and only one thread may use it.
 */
#pragma once

#include "storage/chunk/active_chunk.h"
#include "storage/write/checkpoint.h"

/* Asks for a twentieth of the disk, up to 256 MiB. */
#define FREE_SPACE_AUTOMATIC UINT64_MAX

/* An active chunk that nothing will be added to. */
struct finished_chunk {
    struct store *store;
    struct chunk_id id;
    uint64_t size;
};

typedef VECTOR(struct finished_chunk) finished_chunk_list;

/* A store's records that are not in a frame yet. */
struct lane {
    struct store *store;
    struct active_chunk *chunk; /* NULL between chunks */
    struct block pending;
    struct store_mark appended;
    struct block_sources sources;
    uint64_t sources_batch; /* the batch that `sources` is about */
};

struct committer {
    const struct data_dir *dir;
    uint64_t min_free_space;
    VECTOR(struct lane) lanes; /* in a batch that names no stores, a record's routes are bits for these */
    VECTOR(struct active_chunk *) chunks;
    struct checkpoint state; /* as it would be saved now */
    uint64_t synced_group, published_serial, batches;
    bool has_unsaved_positions, needs_checkpoint, has_published_memory;
    struct block_encoder *encoder; /* NULL while idle */
    finished_chunk_list finished;  /* synced and checkpointed: the caller takes these away to be sealed */
};

enum commit_depth {
    COMMIT_WRITE, /* so that queries see it */
    COMMIT_SYNC,
    COMMIT_CHECKPOINT,
};

void committer_add_store(struct committer *committer, struct store *store);
void committer_append(struct committer *committer, const struct batch *batch);
/* Ends every active chunk, or those that have reached their age. */
void committer_rotate_all(struct committer *committer);
void committer_rotate_aged(struct committer *committer);
/* When the next one will, on the steady clock. */
int64_t committer_next_rotation(const struct committer *committer);

/* Whether a chunk is full or so much is buffered that a commit should not wait for its time. */
bool committer_is_pressed(const struct committer *committer);
/* Goes deeper than asked if a full chunk or the memory in use calls for it. */
int committer_commit(struct committer *committer, enum commit_depth depth);

/* Frees working memory; it comes back when needed. */
void committer_rest(struct committer *committer);
void committer_free(struct committer *committer);
