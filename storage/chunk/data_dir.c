#include "storage/chunk/data_dir.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/crc32c.h"
#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/base/wire.h"
#include "storage/chunk/store.h"

#define STORES "stores"
#define OUTPUTS "outputs"
#define LOCK "lock"

/* The lock file holds the visible serial, the writer's process id, whether it has memory stores, and a checksum. */
enum { AT_PID = 8, AT_MEMORY = 12, AT_CRC = 16, LOCK_SIZE = 20 };

static int open_directory(int parent, const char *name) {
    return disk_open(parent, name, O_RDONLY | O_DIRECTORY);
}

int data_dir_open(const char *path, struct data_dir *out, struct error *error) {
    *out = (struct data_dir){ memory_string(span_of(path)), open_directory(AT_FDCWD, path), -1, -1, false };
    int status = out->fd < 0 ? out->fd : (out->stores_fd = open_directory(out->fd, STORES));
    if (out->fd == -ENOENT)
        return error_set(error, -ENOENT,
                         "there is no data directory %s; start `logyard run` or `logyard import` first, "
                         "or name another with --data",
                         path);
    if (status < 0 && status != -ENOENT)
        return error_set(error, status, "cannot open the data directory %s: %s%s", path, strerror(-status),
                         status == -EACCES ? "; join its group, or use sudo" : "");
    out->lock_fd = disk_open(out->fd, LOCK, O_RDONLY);
    return 0;
}

/* Opens a directory, which it first creates if it is missing. Whoever made it may have died before the sync. */
static int ensure_directory(int parent, const char *name) {
    int status = disk_make_directory(parent, name);
    int fd = open_directory(parent, name);
    if (fd < 0)
        return status < 0 && status != -EEXIST ? status : fd;
    if ((status = disk_sync_directory(parent)) < 0) {
        fd_close(&fd);
        return status;
    }
    return fd;
}

static int ensure_path(const char *path) {
    int fd = open_directory(AT_FDCWD, path);
    SCOPED_FD int above = fd < 0 ? -1 : open_directory(fd, "..");
    if (above >= 0) /* The parent need not be readable, or on a file system that can be synced. */
        disk_sync_directory(above);
    if (fd != -ENOENT)
        return fd;
    SCOPED_MEMORY char *parent_path = file_absolute_path(path);
    char *slash = strrchr(parent_path, '/');
    *slash = 0;
    SCOPED_FD int parent = ensure_path(slash == parent_path ? "/" : parent_path);
    return parent < 0 ? parent : ensure_directory(parent, slash + 1);
}

static bool read_lock(const struct data_dir *dir, char bytes[LOCK_SIZE]) {
    /* A read that overlaps the writer's update fails its checksum, and the next one will not. */
    for (int tries = 0; tries < 100 && pread(dir->lock_fd, bytes, LOCK_SIZE, 0) == LOCK_SIZE; tries++)
        if (crc32c(0, (struct span){ bytes, AT_CRC }) == wire_load32(bytes + AT_CRC))
            return true;
    return false;
}

static int take_lock(struct data_dir *dir, struct error *error) {
    dir->lock_fd = disk_open(dir->fd, LOCK, O_RDWR | O_CREAT);
    if (dir->lock_fd < 0)
        return error_set(error, dir->lock_fd, "cannot write to the data directory %s: %s", dir->path,
                         file_describe_refusal(dir->lock_fd));
    if (fcntl(dir->lock_fd, F_OFD_SETLK, &(struct flock){ .l_type = F_WRLCK }) == 0) {
        data_dir_publish_visible_serial(dir, ALL_SERIALS_VISIBLE);
        return 0;
    }
    int status = -errno;
    char bytes[LOCK_SIZE];
    if (status != -EAGAIN && status != -EACCES)
        return error_set(error, status, "cannot lock the data directory %s: %s", dir->path, strerror(-status));
    return error_set(error, -EBUSY,
                     "the data directory %s is locked: another logyard (process %u) is using it; stop that one, "
                     "or name another directory with --data",
                     dir->path, read_lock(dir, bytes) ? wire_load32(bytes + AT_PID) : 0);
}

int data_dir_open_to_write(const char *path, struct data_dir *out, struct error *error) {
    *out = (struct data_dir){ memory_string(span_of(path)), ensure_path(path), -1, -1, false };
    int status = out->fd < 0 ? out->fd : (out->stores_fd = ensure_directory(out->fd, STORES));
    if (status < 0)
        return error_set(error, status, "cannot create the data directory %s: %s%s", path,
                         file_describe_refusal(status), status == -EROFS ? "" : "; name another with --data");
    return take_lock(out, error);
}

void data_dir_close(struct data_dir *dir) {
    if (!dir->path)
        return;
    fd_close(&dir->fd);
    fd_close(&dir->stores_fd);
    fd_close(&dir->lock_fd);
    free(dir->path);
    dir->path = NULL;
}

int data_dir_list_stores(const struct data_dir *dir, string_list *names, struct error *error) {
    SCOPED_STRINGS string_list all = { 0 };
    int status = file_list(dir->fd, STORES, &all);
    if (status < 0 && status != -ENOENT)
        return error_set(error, status, "cannot list %s/" STORES ": %s", dir->path, strerror(-status));
    VECTOR_EACH (name, &all) {
        SCOPED_MEMORY char *path = memory_format(STORES "/%s", *name);
        struct stat info;
        if (store_check_name(*name, error) == 0 && fstatat(dir->fd, path, &info, 0) == 0 && S_ISDIR(info.st_mode))
            VECTOR_PUSH(names, memory_string(span_of(*name)));
    }
    return 0;
}

int data_dir_open_store(const struct data_dir *dir, const char *name, struct volume **out, struct error *error) {
    SCOPED_MEMORY char *path = memory_format(STORES "/%s", name);
    int status = volume_open_directory(dir->fd, path, out);
    return status < 0 ? error_set(error, status, "cannot open %s/%s: %s", dir->path, path, strerror(-status)) : 0;
}

int data_dir_create_store(const struct data_dir *dir, const char *name, struct volume **out, struct error *error) {
    SCOPED_FD int fd = ensure_directory(dir->stores_fd, name);
    if (fd < 0)
        return error_set(error, fd, "cannot create %s/" STORES "/%s: %s", dir->path, name, strerror(-fd));
    return data_dir_open_store(dir, name, out, error);
}

int data_dir_open_outputs(const struct data_dir *dir, bool creates) {
    return creates ? ensure_directory(dir->fd, OUTPUTS) : open_directory(dir->fd, OUTPUTS);
}

void data_dir_publish_visible_serial(const struct data_dir *dir, uint64_t serial) {
    char bytes[LOCK_SIZE];
    wire_store64(bytes, serial);
    wire_store32(bytes + AT_PID, (uint32_t)getpid());
    wire_store32(bytes + AT_MEMORY, dir->has_memory_stores);
    wire_store32(bytes + AT_CRC, crc32c(0, (struct span){ bytes, AT_CRC }));
    /* A stale visible_serial would hide records; without any, readers fall back on the commits. */
    if (disk_write(dir->lock_fd, (struct span){ bytes, sizeof bytes }, 0) < 0)
        disk_truncate(dir->lock_fd, 0);
}

bool data_dir_has_writer(const struct data_dir *dir) {
    struct flock probe = { .l_type = F_RDLCK };
    return fcntl(dir->lock_fd, F_OFD_GETLK, &probe) == 0 && probe.l_type != F_UNLCK;
}

uint64_t data_dir_visible_serial(const struct data_dir *dir) {
    char bytes[LOCK_SIZE];
    return data_dir_has_writer(dir) && read_lock(dir, bytes) ? wire_load64(bytes) : ALL_SERIALS_VISIBLE;
}

bool data_dir_has_memory_stores(const struct data_dir *dir) {
    char bytes[LOCK_SIZE];
    return data_dir_has_writer(dir) && (!read_lock(dir, bytes) || wire_load32(bytes + AT_MEMORY));
}
