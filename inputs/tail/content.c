#include "inputs/tail/content.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "core/file.h"

#define UNPACK_SIZE (128 * KIB)

int content_open(struct content *content, const char *path, struct stat *facts) {
    /* Were a FIFO put in the file's place, a blocking open would hang. */
    *content = (struct content){ .fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY) };
    if (content->fd < 0 || fstat(content->fd, facts) < 0) {
        int status = -errno;
        fd_close(&content->fd);
        return status;
    }
    content->source = (struct byte_source){ .fd = content->fd, .is_seekable = true };
    content_detect(content);
    return 0;
}

void content_close(struct content *content) {
    fd_close(&content->fd);
    byte_source_free(&content->source);
    buffer_free(&content->kept);
}

void content_detect(struct content *content) {
    char magic[COMPRESSION_MAGIC_SIZE];
    content->is_packed = pread(content->fd, magic, sizeof magic, 0) == sizeof magic &&
                         compression_detect((struct span){ magic, sizeof magic }) != COMPRESSION_NONE;
}

/* Makes `kept` start at `offset`, or at the end if that comes first, and hold `size` bytes if there are that many. */
static int unpack_to(struct content *content, uint64_t offset, size_t size) {
    /* A file that ended too early may have been finished since. */
    bool was_cut_short = content->source.is_at_end &&
                         !(content->source.decompressor && decompressor_is_whole(content->source.decompressor));
    if (offset < content->kept_offset || was_cut_short) {
        byte_source_free(&content->source);
        content->kept.size = content->kept_offset = 0;
    }
    for (int got = 1;;) {
        size_t passed = (size_t)MIN(offset - content->kept_offset, content->kept.size);
        buffer_consume(&content->kept, passed);
        content->kept_offset += passed;
        if (got <= 0 || (content->kept_offset == offset && content->kept.size >= size))
            return MIN(got, 0);
        got = byte_source_read(&content->source, UNPACK_SIZE, &content->kept);
    }
}

int content_read(struct content *content, uint64_t offset, char *to, size_t size) {
    size_t done = 0;
    if (content->is_packed) {
        int status = unpack_to(content, offset, size);
        if ((done = MIN(size, content->kept.size)))
            memcpy(to, content->kept.data, done);
        return status < 0 ? status : (int)done;
    }
    for (ssize_t got = 1; got && done < size; done += (size_t)got)
        if ((got = TEMP_FAILURE_RETRY(pread(content->fd, to + done, size - done, (off_t)(offset + done)))) < 0)
            return -errno;
    return (int)done;
}

int content_size(struct content *content, uint64_t *out) {
    if (!content->is_packed)
        return file_size(content->fd, out);
    int status = unpack_to(content, INT64_MAX, 0);
    *out = content->kept_offset;
    return status;
}

uint64_t content_skip_hole(const struct content *content, uint64_t offset) {
    off_t data = content->is_packed ? -1 : lseek(content->fd, (off_t)offset, SEEK_DATA);
    return data < 0 ? offset : (uint64_t)data;
}
