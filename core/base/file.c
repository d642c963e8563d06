#include "core/base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/hash.h"

void fd_close(int *fd) {
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

int file_size(int fd, uint64_t *out) {
    struct stat info;
    if (fstat(fd, &info) < 0)
        return -errno;
    *out = (uint64_t)info.st_size;
    return 0;
}

int file_read(int fd, uint64_t offset, size_t size, struct buffer *out) {
    out->size = 0;
    buffer_reserve(out, size);
    while (out->size < size) {
        ssize_t got = pread(fd, out->data + out->size, size - out->size, (off_t)(offset + out->size));
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return got < 0 ? -errno : 0;
        out->size += (size_t)got;
    }
    return 0;
}

int file_read_some(int fd, size_t size, struct buffer *out) {
    ssize_t got = TEMP_FAILURE_RETRY(read(fd, buffer_reserve(out, size), size));
    if (got < 0)
        return -errno;
    out->size += (size_t)got;
    return (int)got;
}

int file_read_all(int directory, const char *name, size_t limit, struct buffer *out) {
    SCOPED_FD int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    for (;;) {
        int got = file_read_some(fd, 16 * KIB, out);
        if (got <= 0)
            return got;
        if (out->size > limit)
            return -EFBIG;
    }
}

uint64_t file_digest(const char *path) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    return path && file_read_all(AT_FDCWD, path, 16 * MIB, &bytes) == 0 ? hash_stable(buffer_span(&bytes)) : 0;
}

int file_write_all(int fd, struct span bytes) {
    while (bytes.size) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes.data, bytes.size));
        if (written < 0)
            return -errno;
        bytes = span_skip(bytes, (size_t)written);
    }
    return 0;
}

int file_list(int directory, const char *name, string_list *out) {
    int fd = openat(directory, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (!stream) {
        int status = -errno;
        fd_close(&fd);
        return status;
    }
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (!entry)
            break;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            VECTOR_PUSH(out, memory_string(span_of(entry->d_name)));
    }
    int status = -errno;
    closedir(stream);
    VECTOR_SORT(out, string_list_order);
    return status;
}

char *file_absolute_path(const char *path) {
    SCOPED_MEMORY char *here = path[0] == '/' ? NULL : getcwd(NULL, 0);
    SCOPED_MEMORY char *joined = memory_format("%s/%s", here ? here : "", path);
    SCOPED_BUFFER struct buffer clean = { 0 };
    for (struct span rest = span_of(joined); rest.size;) {
        struct span part = span_split(&rest, '/');
        if (part.size && !span_equal(part, SPAN(".")))
            buffer_format(&clean, "/%.*s", SPAN_FORMAT(part));
    }
    return memory_string(clean.size ? buffer_span(&clean) : SPAN("/"));
}

const char *file_describe_refusal(int status) {
    return status == -EROFS ? "Read-only file system; under systemd, name the directory in the unit's ReadWritePaths="
                            : strerror(-status);
}
