/*
 * The calls that change the data directory. They go through here so that a test can replace them at link time, to fail
 * a call or cut the power. They keep no state, may block, and return a negative errno on failure.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* Returns a descriptor. New files are private to their owner and group. */
int disk_open(int directory, const char *name, int flags);
int disk_make_directory(int directory, const char *name);
/* Writes all of `bytes`; after a failure any part of them may be in the file. */
int disk_write(int fd, struct span bytes, uint64_t offset);
int disk_truncate(int fd, uint64_t size);
int disk_sync(int fd);
int disk_sync_directory(int directory);
int disk_rename(int directory, const char *from, const char *to);
int disk_remove(int directory, const char *name);

struct disk_space {
    uint64_t total;
    uint64_t available; /* to an unprivileged process */
};

/* Measures the file system that holds `fd`. */
int disk_space(int fd, struct disk_space *out);
