/*
 * Finds the journal files of an input, and hears through inotify when they change. inotify only makes reading prompt:
 * the reader also lists the files every few seconds. The file set owns the listing, and uses it on the journal thread.
 */
#pragma once

#include <sys/stat.h>

#include "inputs/journal/config.h"
#include "inputs/journal/position.h"

struct journal_path {
    char *path;
    struct stat info;
    int status;         /* negative for a file or directory that cannot be looked at */
    bool is_namespaced; /* it lies in a subdirectory for a namespace */
};

struct journal_listing {
    const struct journal_config *config;
    struct journal_id machine;
    int inotify_fd;   /* -1 while inotify is not available */
    int watch_status; /* negative if the latest listing could not watch a directory */
    VECTOR(struct journal_path) paths;
};

struct journal_changes {
    bool has_writes, has_new_names;
    size_t deletions; /* how many journal files were deleted */
};

void journal_listing_init(struct journal_listing *listing, const struct journal_config *config);
void journal_listing_free(struct journal_listing *listing);
/* Fills `paths` anew. */
void journal_listing_update(struct journal_listing *listing);
/* Returns what inotify has reported since the last call. */
struct journal_changes journal_listing_take_changes(struct journal_listing *listing);
