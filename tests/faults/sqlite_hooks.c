/* A SQLite file system that passes the index's writes, truncations, syncs and deletions through the simulation. */
#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>

#include "core/base/file.h"
#include "tests/faults/hooks.h"

/* Lies behind SQLite's own file. */
struct hooked {
    const sqlite3_io_methods *real;
    sqlite3_io_methods methods;
    const char *path;
};

static sqlite3_vfs *real_vfs;

static struct hooked *hooked_of(sqlite3_file *file) {
    return (struct hooked *)(void *)((char *)file + real_vfs->szOsFile);
}

static int sqlite_code(int status) {
    return status == -ENOSPC ? SQLITE_FULL : status < 0 ? SQLITE_IOERR : SQLITE_OK;
}

static int on_write(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset) {
    int status = simulated_call();
    if (status < 0)
        size = simulation.fault == FAULT_SHORT_WRITE ? size / 2 : 0;
    if (size && hooked_of(file)->real->xWrite(file, bytes, size, offset) == SQLITE_OK)
        note_write(AT_FDCWD, hooked_of(file)->path, (struct span){ bytes, (size_t)size }, (uint64_t)offset);
    return sqlite_code(status);
}

static int on_truncate(sqlite3_file *file, sqlite3_int64 size) {
    int status = simulated_call();
    if (status == 0 && hooked_of(file)->real->xTruncate(file, size) == SQLITE_OK)
        note_write(AT_FDCWD, hooked_of(file)->path, SPAN(""), (uint64_t)size);
    return sqlite_code(status);
}

static int open_parent(const char *path) {
    SCOPED_MEMORY char *parent = memory_string(span_between(path, strrchr(path, '/')));
    return open(parent, O_RDONLY | O_CLOEXEC);
}

static int on_sync(sqlite3_file *file, int flags) {
    int status = simulated_call();
    (void)flags;
    note_sync(AT_FDCWD, hooked_of(file)->path, status == 0);
    return sqlite_code(status);
}

static int on_open(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *out_flags) {
    int result = real_vfs->xOpen(real_vfs, path, file, flags, out_flags);
    (void)vfs;
    if (result != SQLITE_OK || !path)
        return result;
    SCOPED_FD int parent = open_parent(path);
    note_link(parent, strrchr(path, '/') + 1, NULL);
    struct hooked *hooked = hooked_of(file);
    *hooked = (struct hooked){ file->pMethods, *file->pMethods, path };
    hooked->methods.xWrite = on_write;
    hooked->methods.xTruncate = on_truncate;
    hooked->methods.xSync = on_sync;
    file->pMethods = &hooked->methods;
    return SQLITE_OK;
}

static int on_delete(sqlite3_vfs *vfs, const char *path, int syncs) {
    SCOPED_FD int parent = open_parent(path);
    int result = simulated_call() < 0 ? SQLITE_IOERR_DELETE : real_vfs->xDelete(real_vfs, path, 0);
    (void)vfs, (void)syncs;
    if (result == SQLITE_OK)
        note_link(parent, NULL, strrchr(path, '/') + 1);
    return result;
}

void hook_sqlite(void) {
    static sqlite3_vfs vfs;
    if (real_vfs)
        return;
    real_vfs = sqlite3_vfs_find(NULL);
    vfs = *real_vfs;
    vfs.zName = "simulated";
    vfs.szOsFile += (int)sizeof(struct hooked);
    vfs.xOpen = on_open;
    vfs.xDelete = on_delete;
    sqlite3_vfs_register(&vfs, 1);
}
