#include "inputs/tail/content.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/file.h"

#define UNPACK_SIZE (128 * KIB)
#define ZEROS_READ_SIZE (32 * KIB)

int content_open(struct content *content, const char *path, struct stat *info) {
    /* Were a FIFO put in the file's place, a blocking open would hang. */
    *content = (struct content){ .fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY) };
    if (content->fd < 0 || fstat(content->fd, info) < 0) {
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
    content_rest(content);
}

void content_rest(struct content *content) {
    byte_source_free(&content->source);
    buffer_free(&content->kept);
    content->kept_offset = 0;
}

int64_t content_birth(const struct content *content) {
    struct statx info;
    if (statx(content->fd, "", AT_EMPTY_PATH, STATX_BTIME, &info) < 0 || !(info.stx_mask & STATX_BTIME))
        return 0;
    return (int64_t)((uint64_t)info.stx_btime.tv_sec * SECOND + info.stx_btime.tv_nsec);
}

char *content_path(const struct content *content) {
    SCOPED_MEMORY char *link = memory_format("/proc/self/fd/%d", content->fd);
    return realpath(link, NULL);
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
    if (offset < content->kept_offset || was_cut_short)
        content_rest(content);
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

int content_skip_zeros(struct content *content, uint64_t *offset, uint64_t end) {
    static const char zeros[ZEROS_READ_SIZE];
    char bytes[ZEROS_READ_SIZE];
    for (;;) {
        off_t data = content->is_packed ? (off_t)*offset : lseek(content->fd, (off_t)*offset, SEEK_DATA);
        if (data < 0 && errno == ENXIO)
            return -ENODATA;
        *offset = data < 0 ? *offset : (uint64_t)data;
        int got = content_read(content, *offset, bytes, (size_t)MIN(end - MIN(end, *offset), sizeof bytes)), count = 0;
        if (got <= 0)
            return got ? got : -ENODATA;
        if (!memcmp(bytes, zeros, (size_t)got))
            count = got;
        while (count < got && !bytes[count])
            count++;
        *offset += (uint64_t)count;
        if (count < got)
            return 0;
    }
}

/* The last stretch that is not all zeros is found by halving, so that the text before it need not be read. */
uint64_t content_text_end(struct content *content, uint64_t size) {
    char bytes[KIB];
    uint64_t low = 0, high = size;
    if (!size || content_read(content, size - 1, bytes, 1) != 1 || bytes[0])
        return size;
    while (high - low > sizeof bytes) {
        uint64_t middle = low + (high - low) / 2, found = middle;
        if (content_skip_zeros(content, &found, high) == 0)
            low = found;
        else
            high = middle;
    }
    int got = content_read(content, low, bytes, (size_t)(high - low));
    while (got > 0 && !bytes[got - 1])
        got--;
    uint64_t end = low + (uint64_t)MAX(got, 0);
    return got < 0 || end + 1 == size ? size : end; /* A single zero is the last byte of UTF-16. */
}
