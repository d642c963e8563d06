/* For LD_PRELOAD: a host with no inotify watches left, or with no instances if the variable NO_INSTANCES is set. */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int inotify_init1(int flags) {
    errno = EMFILE;
    return getenv("NO_INSTANCES") ? -1 : (int)syscall(SYS_inotify_init1, flags);
}

int inotify_add_watch(int fd, const char *path, uint32_t mask) {
    (void)fd, (void)path, (void)mask;
    errno = ENOSPC;
    return -1;
}
