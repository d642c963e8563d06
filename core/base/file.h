/*
 * Helpers to read files and directories, and to own descriptors. They keep no state, may block, and return a negative
 * errno on failure.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

/* Closes `*fd` if it is open, and marks it closed. */
void fd_close(int *fd);

static inline int fd_take(int *fd) {
    int taken = *fd;
    *fd = -1;
    return taken;
}

#define SCOPED_FD SCOPED(fd_close)

int file_size(int fd, uint64_t *out);
/* Replaces the contents of `out` with `size` bytes from `offset`, or fewer at the end of the file. */
int file_read(int fd, uint64_t offset, size_t size, struct buffer *out);
/* Appends what one read of a file, pipe or socket gives, and returns how many bytes that was. */
int file_read_some(int fd, size_t size, struct buffer *out);
/* Appends all that a file or pipe holds; -EFBIG past `limit` bytes. */
int file_read_all(int directory, const char *name, size_t limit, struct buffer *out);
/* Returns a hash of a small file's content, or 0 if `path` is NULL or cannot be read. */
uint64_t file_digest(const char *path);
/* Writes all of `bytes` to a blocking descriptor. */
int file_write_all(int fd, struct span bytes);
/* Appends the names in a directory, without "." and "..", and sorts the list. */
int file_list(int directory, const char *name, string_list *out);
/* Returns `path` from the root, without "." parts and without resolving symbolic links. The caller frees it. */
char *file_absolute_path(const char *path);
/* Says why something could not be made or written, and how to mend that where the errno alone does not suggest it. */
const char *file_describe_refusal(int status);
