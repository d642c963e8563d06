/*
 * How far an output has come, on disk in two copies that are overwritten in place, so that moving it needs no free
 * space. The first follows every acknowledgement without a sync, which is enough for a crash of the process. The second
 * is synced now and then, for a power cut. Losing either only sends records again.
 */
#pragma once

#include "storage/chunk/data_dir.h"

#define CURSOR_COPIES 2

struct cursor_state {
    uint64_t generation;
    uint64_t serial; /* every record up to this one is settled */
    char *store;
};

/* `directory` is from data_dir_open_outputs. -ENOENT if there is no copy, -EBADMSG if none is sound. */
int cursor_read(int directory, const char *name, struct cursor_state *out, struct error *error);
/* Appends the names of its copies that are damaged. */
void cursor_check(int directory, const char *name, string_list *damaged);
/* The outputs that have one. */
int cursor_list(int directory, string_list *names);

struct cursor {
    int fds[CURSOR_COPIES];
    struct cursor_state state; /* it borrows the store's name */
};

/* Creates or overwrites both copies with `cursor->state`, and syncs them. Close it either way. */
int cursor_open(struct cursor *cursor, int directory, const char *name);
int cursor_move(struct cursor *cursor, uint64_t serial);
int cursor_sync(struct cursor *cursor);
void cursor_close(struct cursor *cursor);

/* For a backup. A damaged cursor is copied as one at the beginning, which is what it would come to. */
int cursor_copy_all(const struct data_dir *from, const struct data_dir *to, struct error *error);
