#include "storage/write/checkpoint.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/chunk/small_file.h"

const char *const checkpoint_names[CHECKPOINT_COPIES] = { "checkpoint", "checkpoint.copy" };

static void adopt_if_newer(struct span body, size_t copy, struct checkpoint *out) {
    struct wire_reader reader = { .rest = body };
    uint64_t generation = wire_get_varint(&reader);
    if (generation <= out->generation)
        return;
    out->generation = generation;
    out->weaker_copy = (copy + 1) % CHECKPOINT_COPIES;
    out->group = wire_get_varint(&reader);
    out->last_serial = wire_get_varint(&reader);
    out->write_time = (int64_t)wire_get_varint(&reader);
    positions_free(&out->positions);
    positions_apply(&out->positions, reader.rest);
}

int checkpoint_load(int directory, struct checkpoint *out, struct error *error) {
    for (size_t copy = 0; copy < CHECKPOINT_COPIES; copy++) {
        SCOPED_BUFFER struct buffer file = { 0 };
        struct span body;
        int status = small_file_read(directory, checkpoint_names[copy], CHECKPOINT_MAGIC, &file, &body, error);
        if (status == 0)
            adopt_if_newer(body, copy, out);
        else if (status == -ENOENT)
            out->missing_copies++;
        else if (status == -EBADMSG)
            out->damaged_copies++;
        else
            return status;
    }
    return 0;
}

static int write_copy(int directory, const char *name, struct span bytes, bool may_be_new) {
    SCOPED_FD int fd = disk_open(directory, name, O_WRONLY | O_CREAT);
    int status = fd < 0 ? fd : disk_write(fd, bytes, 0);
    if (status == 0)
        status = disk_sync(fd);
    return status == 0 && may_be_new ? disk_sync_directory(directory) : status;
}

int checkpoint_save(int directory, struct checkpoint *checkpoint) {
    SCOPED_BUFFER struct buffer body = { 0 }, file = { 0 };
    wire_put_varint(&body, ++checkpoint->generation);
    wire_put_varint(&body, checkpoint->group);
    wire_put_varint(&body, checkpoint->last_serial);
    wire_put_varint(&body, (uint64_t)checkpoint->write_time);
    size_t positions_start = body.size;
    positions_put_all(&checkpoint->positions, &body);
    small_file_put(&file, CHECKPOINT_MAGIC, buffer_span(&body));
    bool may_be_new = checkpoint->missing_copies + checkpoint->damaged_copies > 0;
    for (size_t i = 0; i < CHECKPOINT_COPIES; i++) {
        int status = write_copy(directory, checkpoint_names[checkpoint->weaker_copy], buffer_span(&file), may_be_new);
        if (status < 0)
            return status;
        checkpoint->weaker_copy = (checkpoint->weaker_copy + 1) % CHECKPOINT_COPIES;
    }
    checkpoint->missing_copies = checkpoint->damaged_copies = 0;
    /* Starting afresh from what was saved lets go of the keys that have been forgotten. */
    positions_free(&checkpoint->positions);
    positions_apply(&checkpoint->positions, span_skip(buffer_span(&body), positions_start));
    return 0;
}
