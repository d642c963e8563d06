/* The asking end of the control socket, for commands and for the threads of API requests. Its calls block. */
#pragma once

#include "agent/control/protocol.h"
#include "storage/chunk/data_dir.h"

/* Returns a descriptor; -ESRCH if no agent is running there. */
int control_connect(const struct data_dir *dir, struct error *error);
int control_send(int fd, enum control_type type, struct span payload, struct error *error);
/* Sends a request and waits until it is done. `answer` may be NULL. */
int control_ask(int fd, enum control_type type, struct span payload, struct buffer *answer, struct error *error);

struct named_volume {
    char *name;
    struct volume *volume;
};

typedef VECTOR(struct named_volume) named_volume_list;

/* Appends the agent's memory stores, as they are now: all of them, or on failure none. */
int control_fetch_memory_stores(int fd, named_volume_list *out, struct error *error);
void named_volume_list_free(named_volume_list *list);
