/*
 * A volume is where a store keeps its chunks: a directory, or anonymous files in memory. The rest of storage/ does not
 * know which. Whoever opens a volume closes it, and any thread may use it meanwhile.
 */
#pragma once

#include "core/base/vector.h"
#include "storage/block/chunk_id.h"

struct volume {
    const struct volume_calls *calls;
    bool is_durable;
};

/* Each returns a negative errno on failure. */
struct volume_calls {
    int (*list)(struct volume *volume, string_list *names);
    int (*open)(struct volume *volume, const char *name, int flags);
    int (*rename)(struct volume *volume, const char *from, const char *to);
    int (*remove)(struct volume *volume, const char *name);
    int (*sync)(struct volume *volume); /* makes the names durable */
    void (*close)(struct volume *volume);
};

int volume_open_directory(int parent, const char *name, struct volume **out);
struct volume *volume_new_in_memory(void);
/* Adds another process's file to a volume in memory, which then owns `fd`. */
void volume_adopt(struct volume *volume, const char *name, int fd);

static inline void volume_close(struct volume *volume) {
    if (volume)
        volume->calls->close(volume);
}

static inline int volume_open_chunk(struct volume *volume, const struct chunk_id *id, enum chunk_state state,
                                    int flags) {
    return volume->calls->open(volume, chunk_name(id, state).text, flags);
}

static inline int volume_remove_chunk(struct volume *volume, const struct chunk_id *id, enum chunk_state state) {
    return volume->calls->remove(volume, chunk_name(id, state).text);
}

static inline int volume_rename_chunk(struct volume *volume, const struct chunk_id *id, enum chunk_state from,
                                      enum chunk_state to) {
    return volume->calls->rename(volume, chunk_name(id, from).text, chunk_name(id, to).text);
}
