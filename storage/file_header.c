#include "storage/file_header.h"

#include "core/crc32c.h"
#include "core/file.h"
#include "core/wire.h"

#define SMALL_FILE_MAX_SIZE (256 * MIB)

void file_header_put(struct buffer *out, const char *magic) {
    buffer_append(out, span_of(magic));
    wire_put32(out, FORMAT_VERSION);
    wire_put32(out, 0);
}

int file_header_check(struct span bytes, const char *magic, struct error *error) {
    if (bytes.size < FILE_HEADER_SIZE || !span_starts_with(bytes, span_of(magic)))
        return -EBADMSG;
    uint32_t version = wire_load32(bytes.data + 8), features = wire_load32(bytes.data + 12);
    if (!version)
        return -EBADMSG;
    if (version != FORMAT_VERSION)
        return error_set(error, -EPROTONOSUPPORT,
                         "has format version %u, and this logyard reads only version %d; use a newer logyard", version,
                         FORMAT_VERSION);
    if (features)
        return error_set(error, -EPROTONOSUPPORT,
                         "uses format features (0x%x) that this version of logyard lacks; use a newer logyard",
                         features);
    return 0;
}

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
