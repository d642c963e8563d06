/*
 * A cursor records how far an output has come in its store. It lies on disk in two copies that are overwritten in
 * place, so that moving it needs no free space. NAME.cursor follows every acknowledgement without a sync, which is
 * enough for a crash of the process. NAME.synced is synced now and then, for a power cut. Losing either copy only sends
 * records again.
 *
 * An output owns its open cursor, and only the output's thread moves it. Commands read the files without a lock.
 */
#pragma once

#include "storage/chunk/data_dir.h"

#define CURSOR_COPIES 2

struct cursor_state {
    uint64_t generation; /* grows with each write, so the copy with the higher one is the newer */
    uint64_t serial;     /* every record up to this one is settled */
    char *store;
};

/*
 * Reads the newer sound copy; the caller frees `out->store`. `directory` is from data_dir_open_outputs. Returns -ENOENT
 * if there is no copy, and -EBADMSG if none is sound.
 */
int cursor_read(int directory, const char *name, struct cursor_state *out, struct error *error);
/* Appends the file names of the cursor's damaged copies. */
void cursor_check(int directory, const char *name, string_list *damaged);
/* Appends the names of the outputs that have a cursor. */
int cursor_list(int directory, string_list *names);

struct cursor {
    int fds[CURSOR_COPIES];
    struct cursor_state state; /* the store's name in it is borrowed */
};

/* Creates or overwrites both copies with `cursor->state`, and syncs them. Call cursor_close even on failure. */
int cursor_open(struct cursor *cursor, int directory, const char *name);
/* Writes a new serial to the first copy, without a sync. */
int cursor_move(struct cursor *cursor, uint64_t serial);
/* Writes the current serial to the second copy, and syncs it. */
int cursor_sync(struct cursor *cursor);
void cursor_close(struct cursor *cursor);

/*
 * Copies every cursor for a backup. A damaged cursor becomes one at the beginning, where its output would start anyway.
 */
int cursor_copy_all(const struct data_dir *from, const struct data_dir *to, struct error *error);
