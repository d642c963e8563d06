/* Lets a command write to a data directory: through the agent if one is running, else by taking the lock itself. */
#pragma once

#include "agent/config/config.h"
#include "agent/ingest/engine.h"
#include "core/base/thread.h"

/* Starts zeroed. */
struct write_access {
    int agent; /* its socket, or -1 */
    bool is_open;
    struct config config;
    struct engine engine;
    struct store *store;
    struct buffer message;
    struct monitor monitor; /* guards `is_notified` */
    bool is_notified, is_answered;
    int answer;
};

/* Waits for another command that has the lock. -EINVAL means a wrong configuration. Close it either way. */
int write_access_open(struct write_access *access, const struct config_request *request, bool creates,
                      struct error *error);
/* `store` may be NULL, for routing as usual. Sets the configuration's `max_record_size` to the one in force. */
int write_access_begin_import(struct write_access *access, const char *store, struct error *error);
/* Takes over the batch, and blocks until there is room for it. */
int write_access_submit(struct write_access *access, struct batch *batch, struct error *error);
/* Returns once all that was submitted is synced and sealed. */
int write_access_seal(struct write_access *access, bool reindexes, struct error *error);
/* Returns `status` if that is a failure, else its own. */
int write_access_close(struct write_access *access, int status, struct error *error);
