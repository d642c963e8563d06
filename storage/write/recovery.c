#include "storage/write/recovery.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/base/log.h"
#include "storage/chunk/chunk_reader.h"

/* An active chunk that the last run left behind. Its descriptor is closed, as there may be very many. */
struct leftover {
    struct store *store;
    struct chunk_reader reader;
};

struct commit {
    const struct leftover *chunk;
    const struct frame *frame;
    bool follows_hole; /* something before it that had not been synced is missing */
};

struct recovery {
    struct committer *committer;
    VECTOR(struct leftover) leftovers;
    VECTOR(struct commit) commits; /* the commit frames after the checkpoint, in the order of their groups */
    uint64_t synced_group, highest_group;
    bool has_sealed;
    struct error *error;
};

static int blame(const struct recovery *recovery, const struct store *store, const struct chunk_id *id,
                 enum chunk_state state, int status) {
    if (status != -EPROTONOSUPPORT)
        error_format(recovery->error, "cannot be recovered: %s", strerror(-status));
    error_prefix(recovery->error, "%s/stores/%s/%s ", recovery->committer->dir->path, store->name,
                 chunk_name(id, state).text);
    return status;
}

static void pass_summary(struct checkpoint *state, struct summary summary) {
    state->last_serial = MAX(state->last_serial, summary.last_serial);
    state->write_time = MAX(state->write_time, summary.write.latest);
}

static int read_leftover(struct recovery *recovery, struct store *store, const struct chunk_id *id) {
    VECTOR_PUSH(&recovery->leftovers, (struct leftover){ .store = store });
    struct chunk_reader *reader = &VECTOR_LAST(&recovery->leftovers)->reader;
    int status = chunk_reader_open(reader, store->volume, id, CHUNK_ACTIVE, recovery->error);
    if (status == 0)
        status = chunk_reader_verify(reader);
    fd_close(&reader->fd);
    /* Even the serials of a commit group that is undone stay used, for the sake of a reader that saw them. */
    pass_summary(&recovery->committer->state, chunk_reader_summary(reader));
    VECTOR_EACH (frame, &reader->frames) {
        uint64_t synced = frame->kind == FRAME_SYNCED ? frame->group : frame->synced_group;
        recovery->synced_group = MAX(recovery->synced_group, synced);
        recovery->highest_group = MAX(recovery->highest_group, frame->group);
    }
    return status < 0 ? blame(recovery, store, id, CHUNK_ACTIVE, status) : 0;
}

/* The checkpoint is normally ahead of every sealed chunk; this is for when it was lost. */
static int read_newest_sealed(struct recovery *recovery, struct store *store, const struct chunk_id *id, bool *found) {
    SCOPED_CHUNK_READER struct chunk_reader reader;
    int status = chunk_reader_open(&reader, store->volume, id, CHUNK_SEALED, recovery->error);
    if (status == -EPROTONOSUPPORT)
        return blame(recovery, store, id, CHUNK_SEALED, status);
    if (status == 0 && chunk_reader_list(&reader) == 0)
        pass_summary(&recovery->committer->state, chunk_reader_summary(&reader));
    *found = reader.frames.count > 0;
    recovery->has_sealed = true;
    return 0;
}

static int read_store(struct recovery *recovery, struct store *store) {
    SCOPED_STRINGS string_list names = { 0 };
    int status = store->volume->calls->list(store->volume, &names);
    /* The last run may have died between a rename and the sync that makes it last. */
    if (status < 0 || (names.count && (status = store->volume->calls->sync(store->volume)) < 0))
        return error_set(recovery->error, status, "cannot open the store %s: %s", store->name, strerror(-status));
    bool found_sealed = false;
    for (size_t i = names.count; i-- && status == 0;) {
        struct chunk_id id;
        enum chunk_state state;
        if (!chunk_name_parse(names.items[i], &id, &state))
            continue;
        if (memcmp(&id, &store->newest_id, 8) > 0) /* Only the time and the counter are taken over. */
            memcpy(&store->newest_id, &id, 8);
        if (state == CHUNK_PARTIAL)
            volume_remove_chunk(store->volume, &id, state);
        else if (state == CHUNK_ACTIVE)
            status = read_leftover(recovery, store, &id);
        else if (state == CHUNK_SEALED && !found_sealed)
            status = read_newest_sealed(recovery, store, &id, &found_sealed);
    }
    return status;
}

static int by_group(const void *a, const void *b) {
    return COMPARE(((const struct commit *)a)->frame->group, ((const struct commit *)b)->frame->group);
}

/* The end of the last frame that belongs to this commit group or an earlier one. */
static uint64_t end_of_group(const struct chunk_reader *reader, uint64_t group) {
    uint64_t end = 0;
    VECTOR_EACH (frame, &reader->frames)
        if (frame->group <= group)
            end = frame_end(frame);
    return end;
}

static void list_commits(struct recovery *recovery) {
    VECTOR_EACH (leftover, &recovery->leftovers) {
        uint64_t synced_end = end_of_group(&leftover->reader, recovery->synced_group), first_hole = UINT64_MAX;
        VECTOR_EACH (hole, &leftover->reader.holes)
            if (*hole >= synced_end)
                first_hole = MIN(first_hole, *hole);
        VECTOR_EACH (frame, &leftover->reader.frames)
            if (frame->kind == FRAME_COMMIT && frame->group > recovery->committer->state.group)
                VECTOR_PUSH(&recovery->commits, (struct commit){ leftover, frame, first_hole < frame->offset });
    }
    VECTOR_SORT(&recovery->commits, by_group);
}

/* Unsynced writes reach the disk in any order, so a later commit group counts only if all before it are whole. */
static uint64_t last_complete_group(const struct recovery *recovery) {
    uint64_t complete = recovery->synced_group, found = 0;
    VECTOR_EACH (commit, &recovery->commits)
        if (commit->frame->group == complete + 1 && !commit->follows_hole && ++found == commit->frame->participants) {
            complete++;
            found = 0;
        }
    return complete;
}

static int replay_positions(struct recovery *recovery, uint64_t complete) {
    SCOPED_CHUNK_WINDOW struct chunk_window window = { 0 };
    uint64_t applied = 0;
    VECTOR_EACH (commit, &recovery->commits) {
        if (commit->frame->group > complete || commit->frame->group == applied || !commit->frame->payload_size)
            continue;
        struct chunk_reader reader = commit->chunk->reader;
        struct span payload;
        reader.fd = volume_open_chunk(commit->chunk->store->volume, &reader.id, CHUNK_ACTIVE, O_RDONLY);
        int status = reader.fd < 0 ? reader.fd : chunk_reader_payload(&reader, commit->frame, 0, &window, &payload);
        fd_close(&reader.fd);
        if (status < 0)
            return blame(recovery, commit->chunk->store, &reader.id, CHUNK_ACTIVE, status);
        positions_apply(&recovery->committer->state.positions, payload);
        applied = commit->frame->group;
    }
    return 0;
}

/* A file with no frame at all is a chunk whose first write was cut short, unless something else was written over it. */
static bool is_overwritten(int fd, const struct chunk_reader *reader) {
    SCOPED_BUFFER struct buffer start = { 0 };
    return !reader->has_sound_header && !reader->frames.count && file_read(fd, 0, 1, &start) == 0 && start.size &&
           start.data[0] && start.data[0] != 'L';
}

static int cut_leftover(struct recovery *recovery, const struct leftover *leftover, uint64_t complete) {
    struct store *store = leftover->store;
    const struct chunk_reader *reader = &leftover->reader;
    SCOPED_FD int fd = volume_open_chunk(store->volume, &reader->id, CHUNK_ACTIVE, O_RDWR);
    if (fd < 0)
        return fd;
    uint64_t end = is_overwritten(fd, reader) ? reader->size : end_of_group(reader, complete);
    int status = end < reader->size ? disk_truncate(fd, end) : 0;
    /* After a crash of only the process, what is kept may still be in the page cache alone. */
    if (status < 0 || (status = disk_sync(fd)) < 0)
        return status;
    if (end < reader->size) {
        counter_add(&store->counters, COUNTER_TORN_TAILS, 1);
        log_warning(
            "store %s: cut %llu unfinished bytes from %s; nothing acknowledged was in them, and files are read again",
            store->name, (unsigned long long)(reader->size - end), chunk_name(&reader->id, CHUNK_ACTIVE).text);
    }
    struct active_chunk *chunk = memory_zeroed(sizeof *chunk);
    *chunk = (struct active_chunk){
        .store = store, .id = reader->id, .fd = -1, .synced = end, .written = end, .is_full = true
    };
    store->unsealed_size += end;
    VECTOR_PUSH(&recovery->committer->chunks, chunk);
    return 0;
}

static void report_checkpoint(const struct recovery *recovery) {
    const struct checkpoint *state = &recovery->committer->state;
    const char *path = recovery->committer->dir->path;
    if (!state->generation && recovery->has_sealed)
        log_warning(
            "both copies of %s/checkpoint are lost. No record is lost, but tailed files may be read a second time",
            path);
    else if (state->damaged_copies)
        log_warning("one copy of %s/checkpoint is damaged; starting from the last good state", path);
}

static int recover(struct recovery *recovery) {
    struct committer *committer = recovery->committer;
    int status = checkpoint_load(committer->dir->fd, &committer->state, recovery->error);
    if (status < 0) {
        error_prefix(recovery->error, "%s/", committer->dir->path);
        return status;
    }
    recovery->synced_group = recovery->highest_group = committer->state.group;
    for (size_t i = 0; status == 0 && i < committer->appenders.count; i++)
        status = read_store(recovery, committer->appenders.items[i].store);
    if (status < 0)
        return status;
    report_checkpoint(recovery);
    list_commits(recovery);
    uint64_t complete = last_complete_group(recovery);
    status = replay_positions(recovery, complete);
    for (size_t i = recovery->leftovers.count; status == 0 && i--;) {
        const struct leftover *leftover = &recovery->leftovers.items[i];
        if ((status = cut_leftover(recovery, leftover, complete)) < 0)
            return blame(recovery, leftover->store, &leftover->reader.id, CHUNK_ACTIVE, status);
    }
    committer->state.group = committer->synced_group = recovery->highest_group;
    committer->needs_checkpoint =
        committer->chunks.count || committer->state.missing_copies || committer->state.damaged_copies;
    data_dir_publish_visible_serial(committer->dir, committer->published_serial = committer->state.last_serial);
    return status;
}

int recovery_run(struct committer *committer, struct error *error) {
    struct recovery recovery = { .committer = committer, .error = error };
    ASSERT(!committer->chunks.count && !committer->state.last_serial);
    int status = recover(&recovery);
    VECTOR_EACH (leftover, &recovery.leftovers)
        chunk_reader_close(&leftover->reader);
    VECTOR_FREE(&recovery.leftovers);
    VECTOR_FREE(&recovery.commits);
    return status;
}
