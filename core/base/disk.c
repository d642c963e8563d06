#include "core/base/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

static int result(int value) {
    return value < 0 ? -errno : value;
}

int disk_open(int directory, const char *name, int flags) {
    return result(openat(directory, name, flags | O_CLOEXEC, 0640));
}

int disk_make_directory(int directory, const char *name) {
    return result(mkdirat(directory, name, 0750));
}

int disk_write(int fd, struct span bytes, uint64_t offset) {
    while (bytes.size) {
        ssize_t written = pwrite(fd, bytes.data, bytes.size, (off_t)offset);
        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return written < 0 ? -errno : -EIO;
        bytes = span_skip(bytes, (size_t)written);
        offset += (uint64_t)written;
    }
    return 0;
}

int disk_truncate(int fd, uint64_t size) {
    return result(ftruncate(fd, (off_t)size));
}

int disk_sync(int fd) {
    return result(fdatasync(fd));
}

int disk_sync_directory(int directory) {
    return result(fsync(directory));
}

int disk_rename(int directory, const char *from, const char *to) {
    return result(renameat(directory, from, directory, to));
}

int disk_remove(int directory, const char *name) {
    return result(unlinkat(directory, name, 0));
}

int disk_space(int fd, struct disk_space *out) {
    struct statvfs space;
    if (fstatvfs(fd, &space) < 0)
        return -errno;
    *out = (struct disk_space){ (uint64_t)space.f_blocks * space.f_frsize, (uint64_t)space.f_bavail * space.f_frsize };
    return 0;
}
