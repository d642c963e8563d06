/* The linker's --wrap sends the project's calls here. Syncs are only noted, which keeps thousands of runs quick. */
#include <fcntl.h>

#include "core/base/disk.h"
#include "tests/faults/hooks.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
__typeof__(disk_open) __real_disk_open;
__typeof__(disk_make_directory) __real_disk_make_directory;
__typeof__(disk_write) __real_disk_write;
__typeof__(disk_truncate) __real_disk_truncate;
__typeof__(disk_rename) __real_disk_rename;
__typeof__(disk_remove) __real_disk_remove;
__typeof__(clock_wall) __real_clock_wall, __real_clock_steady;

int __wrap_disk_open(int directory, const char *name, int flags) {
    int fd = simulated_call();
    if (fd < 0 || (fd = __real_disk_open(directory, name, flags)) < 0)
        return fd;
    if (flags & O_CREAT)
        note_link(directory, name, NULL);
    if (flags & O_TRUNC)
        note_write(fd, "", SPAN(""), 0);
    return fd;
}

int __wrap_disk_make_directory(int directory, const char *name) {
    int status = simulated_call();
    if (status == 0 && (status = __real_disk_make_directory(directory, name)) == 0)
        note_link(directory, name, NULL);
    return status;
}

int __wrap_disk_write(int fd, struct span bytes, uint64_t offset) {
    int status = simulated_call();
    if (status < 0)
        bytes.size = simulation.fault == FAULT_SHORT_WRITE ? bytes.size / 2 : 0;
    if (bytes.size && __real_disk_write(fd, bytes, offset) == 0)
        note_write(fd, "", bytes, offset);
    return status;
}

int __wrap_disk_truncate(int fd, uint64_t size) {
    int status = simulated_call();
    if (status == 0 && (status = __real_disk_truncate(fd, size)) == 0)
        note_write(fd, "", SPAN(""), size);
    return status;
}

int __wrap_disk_sync(int fd) {
    int status = simulated_call();
    note_sync(fd, "", status == 0);
    return status;
}

int __wrap_disk_sync_directory(int directory) {
    return __wrap_disk_sync(directory);
}

int __wrap_disk_rename(int directory, const char *from, const char *to) {
    int status = simulated_call();
    if (status == 0 && (status = __real_disk_rename(directory, from, to)) == 0)
        note_link(directory, to, from);
    return status;
}

int __wrap_disk_remove(int directory, const char *name) {
    int status = simulated_call();
    if (status == 0 && (status = __real_disk_remove(directory, name)) == 0)
        note_link(directory, NULL, name);
    return status;
}

int64_t __wrap_clock_wall(void) {
    return __real_clock_wall() + simulation.wall_offset;
}

int64_t __wrap_clock_steady(void) {
    return __real_clock_steady() + simulation.steady_offset;
}
/* NOLINTEND(bugprone-reserved-identifier) */
