#include "storage/chunk/small_file.h"

#include "core/base/crc32c.h"
#include "core/base/file.h"
#include "core/base/wire.h"

#define SMALL_FILE_MAX_SIZE (256 * MIB)

void small_file_put(struct buffer *out, const char *magic, struct span body) {
    file_header_put(out, magic);
    wire_put32(out, (uint32_t)body.size);
    wire_put32(out, crc32c(0, body));
    buffer_append(out, body);
}

static int find_body(struct span file, const char *magic, struct span *body, struct error *error) {
    int status = file_header_check(file, magic, error);
    struct wire_reader reader = { .rest = span_skip(file, FILE_HEADER_SIZE) };
    struct span words = wire_take(&reader, 8);
    if (status < 0 || reader.failed)
        return status < 0 ? status : -EBADMSG;
    *body = wire_take(&reader, wire_load32(words.data));
    return !reader.failed && body->size && crc32c(0, *body) == wire_load32(words.data + 4) ? 0 : -EBADMSG;
}

int small_file_read(int directory, const char *name, const char *magic, struct buffer *file, struct span *body,
                    struct error *error) {
    int status = file_read_all(directory, name, SMALL_FILE_MAX_SIZE, file);
    if (status == 0)
        status = find_body(buffer_span(file), magic, body, error);
    if (status == 0 || status == -ENOENT || status == -EBADMSG || status == -EIO || status == -EFBIG)
        return status == 0 || status == -ENOENT ? status : -EBADMSG;
    if (status != -EPROTONOSUPPORT)
        error_format(error, "cannot be read: %s", strerror(-status));
    error_prefix(error, "%s ", name);
    return status;
}
