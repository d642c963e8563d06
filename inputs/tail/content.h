/*
 * Reads a tailed file at any offset. For a file that is packed with gzip or zstd, offsets count unpacked bytes. The
 * calls block on the disk, and a `struct content` belongs to one thread at a time.
 */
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

/* `info` describes the file that was opened. */
int content_open(struct content *content, const char *path, struct stat *info);
void content_close(struct content *content);
/* Frees the memory of unpacking, and leaves the file open. */
void content_rest(struct content *content);

/* When the file was made, which tells a reused inode from the old one; 0 if the file system does not say. */
int64_t content_birth(const struct content *content);
/* Where an open file is now, even after a rename; NULL if that is unknown. The caller frees the path. */
char *content_path(const struct content *content);
/* Notes whether the file is packed, which an empty one could not show. */
void content_detect(struct content *content);
/* Returns how many bytes it read, which is fewer than `size` only at the end; -EBADMSG for a packed file cut short. */
int content_read(struct content *content, uint64_t offset, char *to, size_t size);
/*
 * Moves `*offset` to the next byte before `end` that is not zero. If there is none, returns -ENODATA and leaves it past
 * the zeros that had to be read.
 */
int content_skip_zeros(struct content *content, uint64_t *offset, uint64_t end);
/* The size of a plain file without the zeros at its end, which a writer may have set aside for lines to come. */
uint64_t content_text_end(struct content *content, uint64_t size);
