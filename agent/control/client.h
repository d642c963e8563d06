/*
 * The client's end of the control socket (protocol.h), for commands and for the threads of API requests. Its calls
 * block until the agent's loop answers, so that loop must never make them.
 */
#pragma once

#include "agent/control/protocol.h"
#include "storage/chunk/data_dir.h"

/* Returns a connected socket that the caller owns, or -ESRCH if no agent is running on `dir`. */
int control_connect(const struct data_dir *dir, struct error *error);
int control_send(int fd, enum control_type type, struct span payload, struct error *error);
/* Sends a request, waits for the answer, and appends its payload to `answer` unless that is NULL. */
int control_ask(int fd, enum control_type type, struct span payload, struct buffer *answer, struct error *error);

struct named_volume {
    char *name;
    struct volume *volume;
};

typedef VECTOR(struct named_volume) named_volume_list;

/* Appends the agent's memory stores as they are now, or on failure none of them. The list owns names and volumes. */
int control_fetch_memory_stores(int fd, named_volume_list *out, struct error *error);
void named_volume_list_free(named_volume_list *list);
