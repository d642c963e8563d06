/* The volume of a file store: a directory on disk. */
#include <errno.h>
#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/chunk/volume.h"

#define LISTING_TRIES 50

struct directory {
    struct volume volume;
    int fd;
};

static int fd_of(struct volume *volume) {
    return CONTAINER_OF(volume, struct directory, volume)->fd;
}

/*
 * A listing is not atomic: one that overlaps a seal could miss both the old name and the new. Two that agree did not.
 */
static int list_names(struct volume *volume, string_list *names) {
    int status = file_list(fd_of(volume), ".", names);
    for (int tries = 0; status == 0 && tries < LISTING_TRIES; tries++) {
        SCOPED_STRINGS string_list previous = *names;
        *names = (string_list){ 0 };
        status = file_list(fd_of(volume), ".", names);
        if (string_list_equal(&previous, names))
            break;
    }
    return status;
}

static int open_file(struct volume *volume, const char *name, int flags) {
    return disk_open(fd_of(volume), name, flags);
}

static int rename_file(struct volume *volume, const char *from, const char *to) {
    return disk_rename(fd_of(volume), from, to);
}

static int remove_file(struct volume *volume, const char *name) {
    return disk_remove(fd_of(volume), name);
}

static int sync_names(struct volume *volume) {
    return disk_sync_directory(fd_of(volume));
}

static void close_directory(struct volume *volume) {
    struct directory *directory = CONTAINER_OF(volume, struct directory, volume);
    fd_close(&directory->fd);
    free(directory);
}

int volume_open_directory(int parent, const char *name, struct volume **out) {
    static const struct volume_calls calls = { list_names,  open_file,  rename_file,
                                               remove_file, sync_names, close_directory };
    int fd = disk_open(parent, name, O_RDONLY | O_DIRECTORY);
    if (fd < 0)
        return fd;
    struct directory *directory = memory_zeroed(sizeof *directory);
    *directory = (struct directory){ { &calls, .is_durable = true }, fd };
    *out = &directory->volume;
    return 0;
}
