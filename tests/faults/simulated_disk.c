#include "tests/faults/simulated_disk.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/file.h"
#include "tests/faults/hooks.h"
#include "tests/support/scratch.h"

#define SECTOR 512

struct write {
    uint64_t offset;
    struct span bytes; /* none for a truncation to `offset` */
};

struct link {
    const char *name, *old_name; /* either may be NULL; both for a rename */
    struct inode *inode;
};

typedef VECTOR(struct link) link_list;

struct inode {
    ino_t number;
    int pin; /* keeps the number from being reused */
    bool is_directory;
    struct buffer synced;
    VECTOR(struct write) writes;
    link_list synced_links, links;
};

struct simulation simulation;
static VECTOR(struct inode *) inodes;
static struct arena arena;

static struct inode *find_at(int directory, const char *name) {
    struct stat info;
    if (fstatat(directory, name, &info, AT_EMPTY_PATH) < 0)
        return NULL;
    VECTOR_EACH (inode, &inodes)
        if ((*inode)->number == info.st_ino)
            return *inode;
    return NULL;
}

static struct inode *adopt(int directory, const char *name) {
    struct inode *inode = arena_zeroed(&arena, sizeof *inode);
    struct stat info;
    inode->pin = openat(directory, name, O_RDONLY | O_CLOEXEC);
    cr_assert(fstat(inode->pin, &info) == 0);
    inode->number = info.st_ino;
    inode->is_directory = S_ISDIR(info.st_mode);
    VECTOR_PUSH(&inodes, inode);
    SCOPED_STRINGS string_list names = { 0 };
    if (!inode->is_directory)
        file_read_all(directory, name, SIZE_MAX, &inode->synced);
    else
        file_list(directory, name, &names);
    VECTOR_EACH (child, &names) {
        struct link link = { arena_copy(&arena, span_of(*child)).data, NULL, adopt(inode->pin, *child) };
        VECTOR_PUSH(&inode->synced_links, link);
    }
    return inode;
}

void simulation_start(const char *root) {
    adopt(AT_FDCWD, root);
    hook_sqlite();
    simulation.calls = 0;
    simulation.is_on = true;
}

void simulation_stop(void) {
    VECTOR_EACH (inode, &inodes) {
        fd_close(&(*inode)->pin);
        buffer_free(&(*inode)->synced);
        VECTOR_FREE(&(*inode)->writes);
        VECTOR_FREE(&(*inode)->synced_links);
        VECTOR_FREE(&(*inode)->links);
    }
    VECTOR_FREE(&inodes);
    arena_free(&arena);
    simulation = (struct simulation){ 0 };
}

int simulated_call(void) {
    if (!simulation.is_on)
        return 0;
    simulation.is_on = false;
    if (simulation.before_call)
        simulation.before_call();
    simulation.is_on = true;
    size_t call = simulation.calls++;
    return call - simulation.first_failure >= simulation.failures ? 0
           : simulation.fault == FAULT_IO_ERROR                   ? -EIO
                                                                  : -ENOSPC;
}

static const char *keep(const char *name) {
    return name ? arena_copy(&arena, span_of(name)).data : NULL;
}

void note_link(int directory, const char *name, const char *old_name) {
    struct inode *parent = simulation.is_on ? find_at(directory, "") : NULL,
                 *inode = parent && name ? find_at(directory, name) : NULL;
    if (parent && (!inode || old_name))
        VECTOR_PUSH(&parent->links,
                    (struct link){ keep(name), keep(old_name), inode || !name ? inode : adopt(directory, name) });
}

void note_write(int directory, const char *name, struct span bytes, uint64_t offset) {
    struct inode *inode = simulation.is_on ? find_at(directory, name) : NULL;
    if (inode)
        VECTOR_PUSH(&inode->writes, (struct write){ offset, arena_copy(&arena, bytes) });
}

static void apply_write(struct buffer *file, struct write write) {
    size_t end = write.offset + write.bytes.size;
    if (end > file->size)
        memset(buffer_reserve(file, end - file->size), 0, end - file->size);
    file->size = write.bytes.size ? MAX(file->size, end) : end;
    if (write.bytes.size)
        memcpy(file->data + write.offset, write.bytes.data, write.bytes.size);
}

static void apply_link(link_list *links, struct link change) {
    for (size_t i = links->count; i--;)
        if ((change.old_name && !strcmp(links->items[i].name, change.old_name)) ||
            (change.name && !strcmp(links->items[i].name, change.name)))
            VECTOR_REMOVE(links, i, 1);
    if (change.name)
        VECTOR_PUSH(links, change);
}

void note_sync(int directory, const char *name, bool succeeded) {
    struct inode *inode = simulation.is_on ? find_at(directory, name) : NULL;
    if (!inode)
        return;
    for (size_t i = 0; succeeded && i < inode->writes.count; i++)
        apply_write(&inode->synced, inode->writes.items[i]);
    inode->writes.count = 0;
    for (size_t i = 0; succeeded && i < inode->links.count; i++)
        apply_link(&inode->synced_links, inode->links.items[i]);
    inode->links.count *= !succeeded;
}

static size_t how_many_survive(enum power_cut cut, struct dice *dice, size_t count) {
    return cut == CUT_DROPS_ALL ? 0 : cut == CUT_TEARS ? roll(dice, count + 1) : count;
}

static void write_file_image(const struct inode *inode, enum power_cut cut, struct dice *dice, const char *path) {
    SCOPED_BUFFER struct buffer file = { 0 };
    buffer_append(&file, buffer_span(&inode->synced));
    for (size_t i = 0, count = how_many_survive(cut, dice, inode->writes.count); i < count; i++) {
        struct write write = inode->writes.items[i];
        if (cut == CUT_TEARS && i + 1 == count && write.bytes.size)
            write.bytes.size = 1 + roll(dice, write.bytes.size);
        if (cut != CUT_REORDERS || (!write.bytes.size && roll(dice, 2)))
            apply_write(&file, write);
        for (struct span sector;
             cut == CUT_REORDERS && (sector = span_first(write.bytes, SECTOR - write.offset % SECTOR)).size;) {
            if (roll(dice, 4))
                apply_write(&file, (struct write){ write.offset, sector });
            write = (struct write){ write.offset + sector.size, span_skip(write.bytes, sector.size) };
        }
    }
    SCOPED_FD int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 || file_write_all(fd, buffer_span(&file)) < 0)
        cr_assert_fail("cannot write %s", path);
}

static void write_image(const struct inode *inode, enum power_cut cut, struct dice *dice, const char *path) {
    if (!inode->is_directory) {
        write_file_image(inode, cut, dice, path);
        return;
    }
    link_list links = { 0 };
    VECTOR_EACH (link, &inode->synced_links)
        VECTOR_PUSH(&links, *link);
    for (size_t i = 0, count = how_many_survive(cut, dice, inode->links.count); i < count; i++)
        if (cut != CUT_REORDERS || roll(dice, 2))
            apply_link(&links, inode->links.items[i]);
    mkdir(path, 0700);
    VECTOR_EACH (link, &links) {
        SCOPED_MEMORY char *child = memory_format("%s/%s", path, link->name);
        write_image(link->inode, cut, dice, child);
    }
    VECTOR_FREE(&links);
}

void simulation_cut_power(enum power_cut cut, struct dice *dice, const char *path) {
    write_image(inodes.items[0], cut, dice, path);
}
