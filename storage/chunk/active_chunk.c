#include "storage/chunk/active_chunk.h"

#include <fcntl.h>

#include "core/base/assert.h"
#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/chunk/file_header.h"

struct active_chunk *active_chunk_new(struct store *store) {
    struct active_chunk *chunk = memory_zeroed(sizeof *chunk);
    store->newest_id = chunk_id_after(&store->newest_id, clock_wall());
    *chunk = (struct active_chunk){ .store = store, .id = store->newest_id, .fd = -1, .opened = clock_steady() };
    file_header_put(&chunk->unsynced, CHUNK_MAGIC);
    store->unsealed_size += chunk->unsynced.size;
    return chunk;
}

void active_chunk_free(struct active_chunk *chunk) {
    fd_close(&chunk->fd);
    buffer_free(&chunk->unsynced);
    free(chunk);
}

void active_chunk_add(struct active_chunk *chunk, struct frame *frame, struct span payload) {
    frame->offset = active_chunk_size(chunk);
    frame_put(&chunk->unsynced, &chunk->id, frame, payload);
    chunk->store->unsealed_size += frame->header_size + frame->payload_size;
    chunk->needs_sync |= frame->kind != FRAME_SYNCED;
}

int active_chunk_write(struct active_chunk *chunk) {
    ASSERT(chunk->synced <= chunk->written && chunk->written <= active_chunk_size(chunk));
    if (chunk->written == active_chunk_size(chunk))
        return 0;
    if (chunk->fd < 0)
        chunk->fd =
            volume_open_chunk(chunk->store->volume, &chunk->id, CHUNK_ACTIVE, O_WRONLY | (chunk->synced ? 0 : O_CREAT));
    struct span fresh = span_skip(buffer_span(&chunk->unsynced), chunk->written - chunk->synced);
    int status = chunk->fd < 0 ? chunk->fd : disk_write(chunk->fd, fresh, chunk->written);
    if (status == 0)
        chunk->written += fresh.size;
    return status;
}

int active_chunk_sync(struct active_chunk *chunk) {
    struct volume *volume = chunk->store->volume;
    int status = active_chunk_write(chunk);
    if (status < 0 || !chunk->needs_sync)
        return status;
    if (volume->is_durable && (status = disk_sync(chunk->fd)) == 0 && !chunk->synced)
        status = volume->calls->sync(volume);
    if (status < 0) {
        chunk->written = chunk->synced;
        if (!chunk->synced) { /* The file's name may not be durable either, so the file is made anew. */
            fd_close(&chunk->fd);
            volume_remove_chunk(volume, &chunk->id, CHUNK_ACTIVE);
        }
        return status;
    }
    chunk->synced = chunk->written;
    chunk->unsynced.size = 0;
    chunk->needs_sync = false;
    if (chunk->is_full) /* One batch may fill more chunks than there are descriptors. */
        fd_close(&chunk->fd);
    return 0;
}
