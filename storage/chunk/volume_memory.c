/* Chunks in memfds: they vanish with the process, and a query gets them as descriptors over the control socket. */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>

#include "core/base/file.h"
#include "core/base/thread.h"
#include "storage/chunk/volume.h"

struct memory_file {
    char *name;
    int fd;
};

struct memory_volume {
    struct volume volume;
    struct monitor monitor;
    VECTOR(struct memory_file) files;
};

static struct memory_volume *enter(struct volume *volume) {
    struct memory_volume *memory = CONTAINER_OF(volume, struct memory_volume, volume);
    monitor_lock(&memory->monitor);
    return memory;
}

static int leave(struct memory_volume *memory, int result) {
    monitor_unlock(&memory->monitor);
    return result;
}

static struct memory_file *find(struct memory_volume *memory, const char *name) {
    VECTOR_EACH (file, &memory->files)
        if (!strcmp(file->name, name))
            return file;
    return NULL;
}

static int forget(struct memory_volume *memory, const char *name) {
    struct memory_file *file = find(memory, name);
    if (!file)
        return -ENOENT;
    free(file->name);
    fd_close(&file->fd);
    *file = memory->files.items[--memory->files.count];
    return 0;
}

static int list_names(struct volume *volume, string_list *names) {
    struct memory_volume *memory = enter(volume);
    VECTOR_EACH (file, &memory->files)
        VECTOR_PUSH(names, memory_string(span_of(file->name)));
    VECTOR_SORT(names, string_list_order);
    return leave(memory, 0);
}

static int open_file(struct volume *volume, const char *name, int flags) {
    struct memory_volume *memory = enter(volume);
    if (flags & O_CREAT) {
        int created = memfd_create("logyard", MFD_CLOEXEC);
        if (created < 0)
            return leave(memory, -errno);
        forget(memory, name);
        VECTOR_PUSH(&memory->files, (struct memory_file){ memory_string(span_of(name)), created });
    }
    const struct memory_file *file = find(memory, name);
    int fd = file ? fcntl(file->fd, F_DUPFD_CLOEXEC, 0) : -1;
    return leave(memory, fd >= 0 ? fd : file ? -errno : -ENOENT);
}

static int rename_file(struct volume *volume, const char *from, const char *to) {
    struct memory_volume *memory = enter(volume);
    forget(memory, to);
    struct memory_file *file = find(memory, from);
    if (file) {
        free(file->name);
        file->name = memory_string(span_of(to));
    }
    return leave(memory, file ? 0 : -ENOENT);
}

static int remove_file(struct volume *volume, const char *name) {
    struct memory_volume *memory = enter(volume);
    return leave(memory, forget(memory, name));
}

static int sync_names(struct volume *volume) {
    (void)volume;
    return 0;
}

static void close_volume(struct volume *volume) {
    struct memory_volume *memory = CONTAINER_OF(volume, struct memory_volume, volume);
    while (memory->files.count)
        forget(memory, memory->files.items[0].name);
    VECTOR_FREE(&memory->files);
    monitor_destroy(&memory->monitor);
    free(memory);
}

struct volume *volume_new_in_memory(void) {
    static const struct volume_calls calls = {
        list_names, open_file, rename_file, remove_file, sync_names, close_volume
    };
    struct memory_volume *memory = memory_zeroed(sizeof *memory);
    memory->volume.calls = &calls;
    monitor_init(&memory->monitor);
    return &memory->volume;
}

void volume_adopt(struct volume *volume, const char *name, int fd) {
    struct memory_volume *memory = enter(volume);
    forget(memory, name);
    VECTOR_PUSH(&memory->files, (struct memory_file){ memory_string(span_of(name)), fd });
    leave(memory, 0);
}
