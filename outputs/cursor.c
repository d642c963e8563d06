#include "outputs/cursor.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/base/wire.h"
#include "storage/chunk/small_file.h"

#define CHECK_TRIES 5

static const char *const suffixes[CURSOR_COPIES] = { ".cursor", ".synced" };

static void adopt_if_newer(struct span body, struct cursor_state *out) {
    struct wire_reader reader = { .rest = body };
    uint64_t generation = wire_get_varint(&reader), serial = wire_get_varint(&reader);
    if (generation <= out->generation)
        return;
    free(out->store);
    *out = (struct cursor_state){ generation, serial, memory_string(wire_get_bytes(&reader)) };
}

int cursor_read(int directory, const char *name, struct cursor_state *out, struct error *error) {
    int result = -ENOENT;
    *out = (struct cursor_state){ 0 };
    for (size_t copy = 0; copy < CURSOR_COPIES; copy++) {
        SCOPED_MEMORY char *file_name = memory_format("%s%s", name, suffixes[copy]);
        SCOPED_BUFFER struct buffer file = { 0 };
        struct span body;
        int status = small_file_read(directory, file_name, CURSOR_MAGIC, &file, &body, error);
        if (status == 0)
            adopt_if_newer(body, out);
        else if (status != -ENOENT && status != -EBADMSG)
            return status;
        result = status == -ENOENT ? result : -EBADMSG;
    }
    return out->generation ? 0 : result;
}

void cursor_check(int directory, const char *name, string_list *damaged) {
    for (size_t copy = 0; copy < CURSOR_COPIES; copy++) {
        SCOPED_MEMORY char *file_name = memory_format("%s%s", name, suffixes[copy]);
        int status = -EBADMSG;
        /* A running output may be in the middle of overwriting the copy. */
        for (int tries = 0; status == -EBADMSG && tries < CHECK_TRIES; tries++) {
            SCOPED_BUFFER struct buffer file = { 0 };
            struct span body;
            struct error ignored;
            status = small_file_read(directory, file_name, CURSOR_MAGIC, &file, &body, &ignored);
        }
        if (status == -EBADMSG)
            VECTOR_PUSH(damaged, memory_string(span_of(file_name)));
    }
}

int cursor_list(int directory, string_list *names) {
    SCOPED_STRINGS string_list files = { 0 };
    int status = file_list(directory, ".", &files);
    VECTOR_EACH (file, &files)
        for (size_t copy = 0; copy < CURSOR_COPIES; copy++) {
            if (!span_ends_with(span_of(*file), span_of(suffixes[copy])))
                continue;
            (*file)[strlen(*file) - strlen(suffixes[copy])] = 0;
            if (!string_list_has(names, *file))
                VECTOR_PUSH(names, memory_string(span_of(*file)));
            break;
        }
    return status;
}

static int write_copy(struct cursor *cursor, size_t copy) {
    SCOPED_BUFFER struct buffer body = { 0 }, file = { 0 };
    wire_put_varint(&body, ++cursor->state.generation);
    wire_put_varint(&body, cursor->state.serial);
    wire_put_bytes(&body, span_of(cursor->state.store));
    small_file_put(&file, CURSOR_MAGIC, buffer_span(&body));
    return disk_write(cursor->fds[copy], buffer_span(&file), 0);
}

/* An empty file would read as a damaged cursor, so a new copy gets its name only once it is whole. */
static int open_copy(struct cursor *cursor, size_t copy, int directory, const char *name) {
    SCOPED_MEMORY char *file_name = memory_format("%s%s", name, suffixes[copy]);
    SCOPED_MEMORY char *partial_name = memory_format("%s.partial", name);
    int *fd = &cursor->fds[copy];
    bool is_new = (*fd = disk_open(directory, file_name, O_WRONLY)) == -ENOENT;
    if (is_new)
        *fd = disk_open(directory, partial_name, O_WRONLY | O_CREAT | O_TRUNC);
    int status = *fd < 0 ? *fd : write_copy(cursor, copy);
    if (status == 0)
        status = disk_sync(*fd);
    return status == 0 && is_new ? disk_rename(directory, partial_name, file_name) : status;
}

int cursor_open(struct cursor *cursor, int directory, const char *name) {
    cursor->fds[0] = cursor->fds[1] = -1;
    int status = 0;
    for (size_t copy = 0; status == 0 && copy < CURSOR_COPIES; copy++)
        status = open_copy(cursor, copy, directory, name);
    return status < 0 ? status : disk_sync_directory(directory);
}

int cursor_move(struct cursor *cursor, uint64_t serial) {
    cursor->state.serial = serial;
    return write_copy(cursor, 0);
}

int cursor_sync(struct cursor *cursor) {
    int status = write_copy(cursor, 1);
    return status < 0 ? status : disk_sync(cursor->fds[1]);
}

void cursor_close(struct cursor *cursor) {
    for (size_t copy = 0; copy < CURSOR_COPIES; copy++)
        fd_close(&cursor->fds[copy]);
}

static int copy_cursor(int from, int to, const char *name, struct error *error) {
    struct cursor cursor;
    int status = cursor_read(from, name, &cursor.state, error);
    SCOPED_MEMORY char *store = cursor.state.store;
    if (status < 0 && status != -EBADMSG)
        return status;
    cursor.state.store = store ? store : "";
    status = to < 0 ? to : cursor_open(&cursor, to, name);
    if (to >= 0)
        cursor_close(&cursor);
    return status < 0 ? error_set(error, status, "cannot copy the cursor of %s: %s", name, strerror(-status)) : 0;
}

int cursor_copy_all(const struct data_dir *from, const struct data_dir *to, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    SCOPED_FD int source = data_dir_open_outputs(from, false);
    int status = source < 0 ? source : cursor_list(source, &names);
    if (status < 0)
        return status == -ENOENT
                   ? 0
                   : error_set(error, status, "cannot list %s/outputs: %s", from->path, strerror(-status));
    SCOPED_FD int target = data_dir_open_outputs(to, true);
    for (size_t i = 0; status == 0 && i < names.count; i++)
        status = copy_cursor(source, target, names.items[i], error);
    return status;
}
