/*
 * The data directory: its layout, the lock that keeps a second writer out, and the visible serial. Every store has been
 * written up to the visible serial. The writer publishes it in the lock file, and a reader that stops there sees all
 * stores as of one moment.
 *
 * A `struct data_dir` owns its descriptors. Once it is open, any thread may use it.
 */
#pragma once

#include "core/base/error.h"
#include "storage/chunk/volume.h"

#define ALL_SERIALS_VISIBLE UINT64_MAX

struct data_dir {
    char *path;
    int fd, stores_fd, lock_fd;
    _Atomic bool has_memory_stores; /* set by the writing process, and published with the visible serial */
};

/* Opens the directory to read; -ENOENT if there is none. The caller closes `out` even on failure. */
int data_dir_open(const char *path, struct data_dir *out, struct error *error);
/* Creates what is missing and takes the lock; -EBUSY if another process has it. */
int data_dir_open_to_write(const char *path, struct data_dir *out, struct error *error);
void data_dir_close(struct data_dir *dir);

#define SCOPED_DATA_DIR SCOPED(data_dir_close)

int data_dir_list_stores(const struct data_dir *dir, string_list *names, struct error *error);
int data_dir_open_store(const struct data_dir *dir, const char *name, struct volume **out, struct error *error);
int data_dir_create_store(const struct data_dir *dir, const char *name, struct volume **out, struct error *error);
/* Returns a descriptor of the directory that holds the outputs' cursors. */
int data_dir_open_outputs(const struct data_dir *dir, bool creates);

void data_dir_publish_visible_serial(const struct data_dir *dir, uint64_t serial);
/* Returns ALL_SERIALS_VISIBLE if no process is writing, as then all that has been committed counts. */
uint64_t data_dir_visible_serial(const struct data_dir *dir);
bool data_dir_has_writer(const struct data_dir *dir);
/* Whether a reader has to ask the writer for more stores. */
bool data_dir_has_memory_stores(const struct data_dir *dir);
