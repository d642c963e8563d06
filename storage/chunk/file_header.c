#include "storage/chunk/file_header.h"

#include "core/base/wire.h"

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
    if (version > FORMAT_VERSION)
        return error_set(error, -EPROTONOSUPPORT,
                         "has format version %u, and this logyard reads only up to version %d; use a newer logyard",
                         version, FORMAT_VERSION);
    if (features)
        return error_set(error, -EPROTONOSUPPORT,
                         "uses format features (0x%x) that this version of logyard lacks; use a newer logyard",
                         features);
    return 0;
}
