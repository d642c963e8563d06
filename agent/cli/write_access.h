/*
 * Lets a command write to a data directory. If an agent is running there, the requests go over its control socket.
 * Otherwise the command takes the directory's lock and opens an engine of its own, which this struct owns. The
 * functions block, and are called on the main thread.
 */
#pragma once

#include "agent/config/config.h"
#include "agent/ingest/engine.h"
#include "core/base/thread.h"

/* Starts zeroed. */
struct write_access {
    int agent; /* the connection to the running agent, or -1 if `engine` is used */
    bool is_open;
    struct config config;
    struct engine engine;
    struct store *store;
    struct buffer message;
    struct monitor monitor; /* guards `is_notified` */
    bool is_notified, is_answered;
    int answer;
};

/*
 * Connects to the agent or opens the engine, waiting while another command has the lock. With `creates`, a missing data
 * directory is made. Returns -EINVAL for a wrong configuration. Close `access` even after a failure.
 */
int write_access_open(struct write_access *access, const struct config_request *request, bool creates,
                      struct error *error);
/*
 * Names the store for the records that follow; with NULL they are routed as usual. If an agent is running, its
 * `max_record_size` replaces the one in `config`.
 */
int write_access_begin_import(struct write_access *access, const char *store, struct error *error);
/* Takes over the batch, and blocks until there is room for it. */
int write_access_submit(struct write_access *access, struct batch *batch, struct error *error);
/* Returns once all that was submitted is synced and sealed. */
int write_access_seal(struct write_access *access, bool reindexes, struct error *error);
/* Returns `status` if that is a failure, and otherwise the result of closing. */
int write_access_close(struct write_access *access, int status, struct error *error);
