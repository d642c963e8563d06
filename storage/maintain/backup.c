/*
 * A chunk is sealed only after a checkpoint. So if the checkpoint is the same before and after the files were listed
 * and opened, it covers every sealed one, and the active ones hold the rest; those are cut at the visible serial.
 * Sealed chunks never change, so each try copies only what the tries before it did not.
 */
#include "storage/maintain/backup.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/chunk/chunk_reader.h"
#include "storage/write/checkpoint.h"

#define MAX_TRIES 10000
#define MAX_OPEN 256
#define COPY_SIZE MIB

struct store_copy {
    struct volume *from, *to;
    string_list listed; /* in this try */
    struct intern copied;
};

struct opened {
    struct store_copy *store;
    struct chunk_reader reader;
};

struct backup {
    const struct data_dir *from, *to;
    struct intern names; /* of the stores, numbered as `stores` */
    VECTOR(struct store_copy *) stores;
    VECTOR(struct opened) opened;
    bool is_complete; /* this try has opened every file that it needs */
    struct error *error;
};

static int find_stores(struct backup *backup) {
    SCOPED_STRINGS string_list names = { 0 };
    int status = data_dir_list_stores(backup->from, &names, backup->error);
    for (size_t i = 0; status == 0 && i < names.count; i++) {
        if (intern_add(&backup->names, span_of(names.items[i])) < backup->stores.count)
            continue;
        struct store_copy *store = memory_zeroed(sizeof *store);
        VECTOR_PUSH(&backup->stores, store);
        if ((status = data_dir_open_store(backup->from, names.items[i], &store->from, backup->error)) == 0)
            status = data_dir_create_store(backup->to, names.items[i], &store->to, backup->error);
    }
    return status;
}

static int open_uncopied(struct backup *backup, struct store_copy *store) {
    string_list_free(&store->listed);
    int status = store->from->calls->list(store->from, &store->listed);
    for (size_t i = 0; status == 0 && i < store->listed.count; i++) {
        struct opened file = { .store = store };
        struct chunk_id id;
        enum chunk_state state;
        if (!chunk_name_parse(store->listed.items[i], &id, &state) || state == CHUNK_PARTIAL ||
            intern_find(&store->copied, span_of(store->listed.items[i])) != INTERN_MISSING)
            continue;
        if (backup->opened.count >= MAX_OPEN && state != CHUNK_ACTIVE) {
            backup->is_complete = false;
        } else if ((status = chunk_reader_open(&file.reader, store->from, &id, state, backup->error)) == 0) {
            VECTOR_PUSH(&backup->opened, file);
        } else {
            chunk_reader_close(&file.reader);
            backup->is_complete = false;
            error_prefix(backup->error, "%s ", store->listed.items[i]);
            status = status == -ENOENT ? 0 : status;
        }
    }
    return status;
}

static int copy_file(const struct opened *file, uint64_t size) {
    SCOPED_FD int fd =
        volume_open_chunk(file->store->to, &file->reader.id, file->reader.state, O_WRONLY | O_CREAT | O_TRUNC);
    SCOPED_BUFFER struct buffer bytes = { 0 };
    int status = MIN(fd, 0);
    for (uint64_t offset = 0; status == 0 && offset < size; offset += COPY_SIZE)
        if ((status = file_read(file->reader.fd, offset, (size_t)MIN(size - offset, COPY_SIZE), &bytes)) == 0)
            status = disk_write(fd, buffer_span(&bytes), offset);
    return status < 0 ? status : disk_sync(fd);
}

/* The end of the last commit that no record past the visible serial precedes. */
static uint64_t end_at_visible_serial(const struct chunk_reader *reader, uint64_t visible_serial) {
    uint64_t end = 0;
    VECTOR_EACH (frame, &reader->frames) {
        if (frame_is_block(frame) && frame->block.summary.last_serial > visible_serial)
            break;
        if (!frame_is_block(frame))
            end = frame_end(frame);
    }
    return end;
}

static int copy_opened(struct backup *backup, uint64_t visible_serial) {
    int status = 0;
    VECTOR_EACH (file, &backup->opened) {
        struct chunk_reader *reader = &file->reader;
        if (status == 0 && reader->state != CHUNK_ACTIVE && (status = copy_file(file, reader->size)) == 0)
            intern_add(&file->store->copied, span_of(chunk_name(&reader->id, reader->state).text));
        else if (status == 0 && backup->is_complete && (status = chunk_reader_list(reader)) == 0)
            status =
                copy_file(file, visible_serial == ALL_SERIALS_VISIBLE ? reader->size
                                                                      : end_at_visible_serial(reader, visible_serial));
        chunk_reader_close(reader);
    }
    backup->opened.count = 0;
    return status;
}

/* What was copied by an earlier try may have been merged or expired since. */
static int drop_outdated(struct store_copy *store) {
    int status = 0;
    for (uint32_t id = 0; status == 0 && id < intern_count(&store->copied); id++) {
        SCOPED_MEMORY char *name = memory_string(intern_get(&store->copied, id));
        if (!store->listed.count ||
            !bsearch(&name, store->listed.items, store->listed.count, sizeof name, string_list_order))
            status = store->to->calls->remove(store->to, name);
    }
    return status < 0 ? status : store->to->calls->sync(store->to);
}

static int finish(struct backup *backup, struct checkpoint *checkpoint) {
    int status = 0;
    for (size_t i = 0; status == 0 && i < backup->stores.count; i++)
        status = drop_outdated(backup->stores.items[i]);
    checkpoint->missing_copies = CHECKPOINT_COPIES;
    return status < 0 ? status : checkpoint_save(backup->to->fd, checkpoint);
}

static int try_once(struct backup *backup) {
    struct checkpoint before = { 0 }, after = { 0 };
    int status = checkpoint_load(backup->from->fd, &before, backup->error);
    uint64_t visible_serial = data_dir_visible_serial(backup->from);
    if (status == 0)
        status = find_stores(backup);
    backup->is_complete = true;
    for (size_t i = 0; status == 0 && i < backup->stores.count; i++)
        status = open_uncopied(backup, backup->stores.items[i]);
    if (status == 0)
        status = checkpoint_load(backup->from->fd, &after, backup->error);
    /* A writer without a visible serial is still recovering, and may cut what is being copied. */
    backup->is_complete &= status == 0 && before.generation == after.generation &&
                           (visible_serial != ALL_SERIALS_VISIBLE || !data_dir_has_writer(backup->from));
    int copy_status = copy_opened(backup, visible_serial);
    if (copy_status == 0 && backup->is_complete)
        copy_status = finish(backup, &before);
    positions_free(&before.positions);
    positions_free(&after.positions);
    if (status == 0 && copy_status < 0)
        return error_set(backup->error, copy_status, "cannot copy to %s: %s", backup->to->path, strerror(-copy_status));
    return status;
}

int backup_copy(const struct data_dir *from, const struct data_dir *to, struct error *error) {
    struct backup backup = { .from = from, .to = to, .error = error };
    int status = 0;
    error_format(error, "cannot list a store of %s", from->path);
    for (int tries = 0; status == 0 && !backup.is_complete; tries++)
        status = tries < MAX_TRIES
                     ? try_once(&backup)
                     : error_set(error, -EAGAIN, "chunks are sealed faster than they can be listed; try again");
    VECTOR_EACH (store, &backup.stores) {
        volume_close((*store)->from);
        volume_close((*store)->to);
        string_list_free(&(*store)->listed);
        intern_free(&(*store)->copied);
        free(*store);
    }
    VECTOR_FREE(&backup.stores);
    VECTOR_FREE(&backup.opened);
    intern_free(&backup.names);
    return status;
}
