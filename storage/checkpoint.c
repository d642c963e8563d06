#include "storage/checkpoint.h"

#include <fcntl.h>

#include "core/crc32c.h"
#include "core/disk.h"
#include "core/file.h"
#include "storage/file_header.h"

#define MAX_SIZE (256 * MIB)

const char *const checkpoint_names[CHECKPOINT_COPIES] = { "checkpoint", "checkpoint.copy" };

/* After the file header: the body's size, its checksum, and the body. Stale bytes may follow. */
static int find_body(struct span file, struct span *body, struct error *error) {
    int status = file_header_check(file, CHECKPOINT_MAGIC, error);
    struct wire_reader reader = { .rest = span_skip(file, FILE_HEADER_SIZE) };
    struct span words = wire_take(&reader, 8);
    if (status < 0 || reader.failed)
        return status < 0 ? status : -EBADMSG;
    *body = wire_take(&reader, wire_load32(words.data));
    return !reader.failed && body->size && crc32c(0, *body) == wire_load32(words.data + 4) ? 0 : -EBADMSG;
}

static void adopt_if_newer(struct span body, size_t copy, struct checkpoint *out) {
    struct wire_reader reader = { .rest = body };
    uint64_t generation = wire_get_varint(&reader);
    if (generation <= out->generation)
        return;
    out->generation = generation;
    out->weaker_copy = (copy + 1) % CHECKPOINT_COPIES;
    out->round = wire_get_varint(&reader);
    out->last_serial = wire_get_varint(&reader);
    out->write_time = (int64_t)wire_get_varint(&reader);
    positions_free(&out->positions);
    positions_apply(&out->positions, reader.rest);
}

int checkpoint_load(int directory, struct checkpoint *out, struct error *error) {
    for (size_t copy = 0; copy < CHECKPOINT_COPIES; copy++) {
        SCOPED_BUFFER struct buffer file = { 0 };
        struct span body;
        int status = file_read_all(directory, checkpoint_names[copy], MAX_SIZE, &file);
        if (status == 0)
            status = find_body(buffer_span(&file), &body, error);
        if (status == 0) {
            adopt_if_newer(body, copy, out);
        } else if (status == -ENOENT) {
            out->missing_copies++;
        } else if (status == -EBADMSG || status == -EIO || status == -EFBIG) {
            out->damaged_copies++;
        } else {
            if (status != -EPROTONOSUPPORT)
                error_format(error, "cannot be read: %s", strerror(-status));
            error_prefix(error, "%s ", checkpoint_names[copy]);
            return status;
        }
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
    wire_put_varint(&body, checkpoint->round);
    wire_put_varint(&body, checkpoint->last_serial);
    wire_put_varint(&body, (uint64_t)checkpoint->write_time);
    size_t positions_start = body.size;
    positions_put_all(&checkpoint->positions, &body);
    file_header_put(&file, CHECKPOINT_MAGIC);
    wire_put32(&file, (uint32_t)body.size);
    wire_put32(&file, crc32c(0, buffer_span(&body)));
    buffer_append(&file, buffer_span(&body));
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
