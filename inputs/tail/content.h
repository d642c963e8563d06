/* Reads a tailed file at any offset. For a compressed file, offsets count unpacked bytes. */
#pragma once

#include <sys/stat.h>

#include "inputs/lines/byte_source.h"

struct content {
    int fd; /* negative when closed */
    bool is_packed;
    /* A packed file can only be read forwards, so the bytes that the next read will want again are kept. */
    struct byte_source source;
    struct buffer kept;
    uint64_t kept_offset;
};

/* `facts` are those of the file that was opened. */
int content_open(struct content *content, const char *path, struct stat *facts);
void content_close(struct content *content);
#define SCOPED_CONTENT SCOPED(content_close)

/* Notes whether the file is packed, which an empty one could not show. */
void content_detect(struct content *content);
/* Returns how many bytes it read, which is fewer than `size` only at the end; -EBADMSG for a packed file cut short. */
int content_read(struct content *content, uint64_t offset, char *to, size_t size);
/* The unpacked size, which for a packed file means reading all of it. */
int content_size(struct content *content, uint64_t *out);
/* The first offset from `offset` on that is not inside a sparse file's hole. */
uint64_t content_skip_hole(const struct content *content, uint64_t offset);
