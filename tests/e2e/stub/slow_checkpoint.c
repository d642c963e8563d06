/* For LD_PRELOAD: a disk that takes a fifth of a second to open a checkpoint for writing. */
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int openat64(int directory, const char *name, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    unsigned mode = flags & O_CREAT ? va_arg(arguments, unsigned) : 0;
    va_end(arguments);
    if (flags & O_CREAT && !strcmp(name, "checkpoint"))
        usleep(200000);
    return (int)syscall(SYS_openat, directory, name, flags, mode);
}
