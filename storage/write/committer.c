#include "storage/write/committer.h"

#include "core/base/disk.h"

/* A block this large is compressed at once and for good; a smaller one is left for sealing to join with others. */
#define FINAL_BLOCK_MIN_SIZE (64 * KIB)
#define UNSYNCED_MAX_SIZE (2 * MIB)
#define PENDING_MAX_SIZE (4 * MIB)

void committer_add_store(struct committer *committer, struct store *store) {
    VECTOR_PUSH(&committer->appenders, (struct appender){ .store = store });
}

static void frame_pending(struct committer *committer, struct appender *appender) {
    if (!appender->pending.rows.count)
        return;
    if (!committer->encoder)
        committer->encoder = block_encoder_new();
    bool is_final = block_text_size(&appender->pending) >= FINAL_BLOCK_MIN_SIZE || block_is_full(&appender->pending) ||
                    (appender->chunk->is_full && appender->chunk->records == appender->pending.rows.count);
    struct frame frame = { .kind = is_final ? FRAME_BLOCK : FRAME_RAW_BLOCK, .group = committer->state.group + 1 };
    struct span payload = block_encode(committer->encoder, &appender->pending, is_final ? CODEC_FAST : CODEC_RAW,
                                       &store_rules(appender->store)->indexed_fields, &frame.block);
    active_chunk_add(appender->chunk, &frame, payload);
    appender->chunk->in_group = true;
    counter_add(&appender->store->counters, COUNTER_WRITTEN, appender->pending.rows.count);
    block_clear(&appender->pending);
}

static void rotate(struct committer *committer, struct appender *appender) {
    if (!appender->chunk)
        return;
    ASSERT(!appender->chunk->is_full);
    appender->chunk->is_full = true;
    frame_pending(committer, appender);
    appender->chunk = NULL;
    /* Sealing drops the chunk's commit frames, so a checkpoint has to take over from them first. */
    committer->needs_checkpoint = true;
}

static void append_record(struct committer *committer, struct appender *appender, const struct record *record) {
    if (!appender->chunk)
        VECTOR_PUSH(&committer->chunks, appender->chunk = active_chunk_new(appender->store));
    struct active_chunk *chunk = appender->chunk;
    const struct rotation *rotation = &store_rules(appender->store)->rotation;
    if (appender->sources_batch != committer->batches)
        appender->sources = (struct block_sources){ 0 };
    appender->sources_batch = committer->batches;
    block_append_cached(&appender->pending, record, &chunk->id, &appender->sources);
    appender->appended = (struct store_mark){ record->serial, appender->appended.count + 1 };
    chunk->text_size += record_payload_size(record) + record->attrs.size + 1;
    if (++chunk->records == rotation->max_records ||
        MAX(chunk->text_size, active_chunk_size(chunk)) >= rotation->max_size)
        rotate(committer, appender);
    else if (block_is_full(&appender->pending))
        frame_pending(committer, appender);
}

static size_t appender_of(struct committer *committer, struct store *store) {
    for (size_t i = 0; i < committer->appenders.count; i++)
        if (committer->appenders.items[i].store == store)
            return i;
    committer_add_store(committer, store);
    return committer->appenders.count - 1;
}

void committer_append(struct committer *committer, const struct batch *batch) {
    struct checkpoint *state = &committer->state;
    struct store *const *stores =
        batch->only_store ? (struct store *const[]){ batch->only_store, NULL } : batch->stores;
    size_t appenders[STORE_MAX_ROUTED];
    for (size_t i = 0; i < STORE_MAX_ROUTED; i++)
        appenders[i] = stores && *stores ? appender_of(committer, *stores++) : i;
    int64_t now = clock_wall();
    committer->batches++;
    if (batch->records.count)
        state->write_time = MAX(state->write_time, now);
    VECTOR_EACH (incoming, &batch->records) {
        struct record record = *incoming;
        uint64_t routes = batch->only_store ? 1 : incoming->routes;
        record.serial = state->last_serial += routes != 0;
        record.write_time = state->write_time;
        for (; routes; routes &= routes - 1)
            append_record(committer, &committer->appenders.items[appenders[__builtin_ctzll(routes)]], &record);
    }
    VECTOR_EACH (position, &batch->positions)
        positions_set(&state->positions, *position);
    committer->has_unsaved_positions |= batch->positions.count > 0;
    committer->needs_checkpoint |= batch->needs_checkpoint;
}

void committer_rotate_all(struct committer *committer) {
    VECTOR_EACH (appender, &committer->appenders)
        rotate(committer, appender);
}

static int64_t rotation_time(const struct appender *appender) {
    return appender->chunk && store_rules(appender->store)->rotation.max_age
               ? appender->chunk->opened + store_rules(appender->store)->rotation.max_age
               : TIME_NEVER;
}

void committer_rotate_aged(struct committer *committer) {
    int64_t now = clock_steady();
    VECTOR_EACH (appender, &committer->appenders)
        if (rotation_time(appender) <= now)
            rotate(committer, appender);
}

int64_t committer_next_rotation(const struct committer *committer) {
    int64_t next = TIME_NEVER;
    VECTOR_EACH (appender, &committer->appenders)
        next = MIN(next, rotation_time(appender));
    return next;
}

static size_t unsynced_size(const struct committer *committer) {
    size_t size = 0;
    VECTOR_EACH (chunk, &committer->chunks)
        size += (*chunk)->unsynced.size;
    return size;
}

bool committer_is_pressed(const struct committer *committer) {
    size_t pending = 0;
    VECTOR_EACH (appender, &committer->appenders)
        pending += block_text_size(&appender->pending) + appender->pending.rows.count * sizeof(struct block_row);
    return committer->needs_checkpoint || pending >= PENDING_MAX_SIZE || unsynced_size(committer) >= UNSYNCED_MAX_SIZE;
}

static void close_group(struct committer *committer) {
    struct frame commit = { .kind = FRAME_COMMIT,
                            .group = committer->state.group + 1,
                            .synced_group = committer->synced_group };
    VECTOR_EACH (appender, &committer->appenders)
        frame_pending(committer, appender);
    VECTOR_EACH (chunk, &committer->chunks)
        commit.participants += (*chunk)->in_group && (*chunk)->store->volume->is_durable;
    SCOPED_BUFFER struct buffer positions = { 0 };
    if (commit.participants) {
        positions_put_changes(&committer->state.positions, &positions);
        committer->state.group++;
    }
    VECTOR_EACH (chunk, &committer->chunks) {
        if ((*chunk)->in_group)
            active_chunk_add(*chunk, &commit, (*chunk)->store->volume->is_durable ? buffer_span(&positions) : SPAN(""));
        (*chunk)->in_group = false;
    }
}

static int check_free_space(const struct committer *committer) {
    size_t wanted = 0;
    VECTOR_EACH (chunk, &committer->chunks)
        if ((*chunk)->needs_sync && (*chunk)->store->volume->is_durable)
            wanted += active_chunk_size(*chunk) - (*chunk)->written;
    struct disk_space space;
    if (!wanted || !committer->min_free_space || disk_space(committer->dir->stores_fd, &space) < 0 || !space.total)
        return 0;
    bool is_automatic = committer->min_free_space == FREE_SPACE_AUTOMATIC;
    return space.available < wanted + (is_automatic ? MIN(space.total / 20, 256 * MIB) : committer->min_free_space)
               ? -EDQUOT
               : 0;
}

static int flush_chunks(struct committer *committer, bool syncing) {
    VECTOR_EACH (entry, &committer->chunks) {
        struct active_chunk *chunk = *entry;
        if (!chunk->needs_sync)
            continue;
        int status = syncing || chunk->is_full ? active_chunk_sync(chunk) : active_chunk_write(chunk);
        if (status < 0) {
            counter_add(&chunk->store->counters, COUNTER_WRITE_ERRORS, 1);
            return status;
        }
    }
    return 0;
}

/*
 * Appends a frame that says that the commit group is synced. Recovery can then tell damage in that group from a write
 * that was cut short. Losing the mark loses no record.
 */
static void mark_synced(struct committer *committer) {
    committer->synced_group = committer->state.group;
    VECTOR_EACH (entry, &committer->chunks) {
        struct active_chunk *chunk = *entry;
        if (chunk->is_full || chunk->unsynced.size || !chunk->store->volume->is_durable)
            continue;
        active_chunk_add(chunk, &(struct frame){ .kind = FRAME_SYNCED, .group = committer->synced_group }, SPAN(""));
        active_chunk_write(chunk);
    }
}

static int save_checkpoint(struct committer *committer) {
    int status = checkpoint_save(committer->dir->fd, &committer->state);
    if (status < 0)
        return status;
    committer->has_unsaved_positions = committer->needs_checkpoint = false;
    size_t kept = 0;
    VECTOR_EACH (entry, &committer->chunks) {
        struct active_chunk *chunk = *entry;
        if (!chunk->is_full) {
            committer->chunks.items[kept++] = chunk;
            continue;
        }
        ASSERT(!chunk->needs_sync && !chunk->in_group);
        if (chunk->fd >= 0 &&
            chunk->written < active_chunk_size(chunk)) /* Cuts a mark that was written only in part. */
            disk_truncate(chunk->fd, chunk->written);
        VECTOR_PUSH(&committer->finished, (struct finished_chunk){ chunk->store, chunk->id, active_chunk_size(chunk) });
        active_chunk_free(chunk);
    }
    committer->chunks.count = kept;
    return 0;
}

int committer_commit(struct committer *committer, enum commit_depth depth) {
    close_group(committer);
    committer->needs_checkpoint |= depth == COMMIT_CHECKPOINT && committer->has_unsaved_positions;
    int status = check_free_space(committer);
    if (status < 0 || (status = flush_chunks(committer, false)) < 0)
        return status;
    ASSERT(committer->published_serial <= committer->state.last_serial);
    if (committer->published_serial != committer->state.last_serial ||
        committer->has_published_memory != committer->dir->has_memory_stores) {
        committer->has_published_memory = committer->dir->has_memory_stores;
        data_dir_publish_visible_serial(committer->dir, committer->published_serial = committer->state.last_serial);
    }
    if (depth == COMMIT_WRITE && !committer->needs_checkpoint && unsynced_size(committer) < UNSYNCED_MAX_SIZE)
        return 0;
    if ((status = flush_chunks(committer, true)) < 0)
        return status;
    if (committer->synced_group < committer->state.group)
        mark_synced(committer);
    VECTOR_EACH (appender, &committer->appenders)
        if (appender->appended.count)
            store_set_synced(appender->store, appender->appended);
    return committer->needs_checkpoint ? save_checkpoint(committer) : 0;
}

void committer_rest(struct committer *committer) {
    block_encoder_free(committer->encoder);
    committer->encoder = NULL;
    VECTOR_EACH (appender, &committer->appenders)
        if (!appender->pending.rows.count)
            block_free(&appender->pending);
    VECTOR_EACH (chunk, &committer->chunks) {
        SCOPED_BUFFER struct buffer roomy = (*chunk)->unsynced;
        (*chunk)->unsynced = (struct buffer){ 0 };
        buffer_append(&(*chunk)->unsynced, buffer_span(&roomy));
    }
}

void committer_free(struct committer *committer) {
    block_encoder_free(committer->encoder);
    VECTOR_EACH (appender, &committer->appenders)
        block_free(&appender->pending);
    VECTOR_EACH (chunk, &committer->chunks)
        active_chunk_free(*chunk);
    VECTOR_FREE(&committer->appenders);
    VECTOR_FREE(&committer->chunks);
    VECTOR_FREE(&committer->finished);
    positions_free(&committer->state.positions);
}
