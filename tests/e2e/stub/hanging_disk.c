/* For LD_PRELOAD: a disk whose syncs do not return while the working directory holds a file named "hang". */
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int fdatasync(int fd) {
    while (access("hang", F_OK) == 0)
        usleep(10000);
    return (int)syscall(SYS_fdatasync, fd);
}
