/*
 * Appends batches to the stores, and makes them durable in commit groups. A commit group is all that was appended since
 * the last commit, in every store. It ends with a commit frame in each chunk that it touched, and counts only if all of
 * those frames reach the disk. So a batch's records, in all their stores, and the source positions behind them become
 * durable as one.
 *
 * Appending works in memory and cannot fail. Committing does the I/O, and after a failure it can simply be called
 * again.
 *
 * The committer owns the active chunks, and borrows the stores and the directory. It has no thread of its own: recovery
 * uses it on the main thread, and after that only the writer thread does.
 */
#pragma once

#include "storage/chunk/active_chunk.h"
#include "storage/write/checkpoint.h"

/* As `min_free_space`, this asks for a twentieth of the disk, up to 256 MiB. */
#define FREE_SPACE_AUTOMATIC UINT64_MAX

/* An active chunk that nothing will be added to. */
struct finished_chunk {
    struct store *store;
    struct chunk_id id;
    uint64_t size;
};

typedef VECTOR(struct finished_chunk) finished_chunk_list;

/* What the committer keeps for one store: its active chunk, and the records that are not in a frame yet. */
struct appender {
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
    VECTOR(struct appender) appenders; /* in a batch that names no stores, a record's routes are bits for these */
    VECTOR(struct active_chunk *) chunks;
    struct checkpoint state; /* the checkpoint as it would be saved now */
    uint64_t synced_group, published_serial, batches;
    bool has_unsaved_positions, needs_checkpoint, has_published_memory;
    struct block_encoder *encoder; /* NULL while idle */
    finished_chunk_list finished;  /* synced and checkpointed: the caller takes these away to be sealed */
};

enum commit_depth {
    COMMIT_WRITE,      /* writes the records, so that queries see them */
    COMMIT_SYNC,       /* also syncs them */
    COMMIT_CHECKPOINT, /* also saves the positions in the checkpoint */
};

void committer_add_store(struct committer *committer, struct store *store);
/* Copies the batch's records and positions, and gives each record its serial. */
void committer_append(struct committer *committer, const struct batch *batch);
/* Ends every active chunk. */
void committer_rotate_all(struct committer *committer);
/* Ends the active chunks that have reached `rotation.max_age`. */
void committer_rotate_aged(struct committer *committer);
/* When the next active chunk reaches that age, on the steady clock, or TIME_NEVER. */
int64_t committer_next_rotation(const struct committer *committer);

/* Whether a chunk is full or so much is buffered that a commit should not wait for its time. */
bool committer_is_pressed(const struct committer *committer);
/* Commits at least to this depth, and deeper if a full chunk or the memory in use calls for it. */
int committer_commit(struct committer *committer, enum commit_depth depth);

/* Frees the working memory, which is allocated again when it is needed. */
void committer_rest(struct committer *committer);
void committer_free(struct committer *committer);
