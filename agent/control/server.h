/*
 * The agent's end of the control socket (protocol.h). It runs on the loop, where it reports the status, passes the
 * files of memory stores, takes imported records, and has storage seal or reindex. It only collects requests to reload:
 * the daemon asks for them between turns of the loop. The daemon owns the server, and the engine must outlive it.
 */
#pragma once

#include "agent/ingest/engine.h"

struct control_server;

int control_server_start(uv_loop_t *loop, struct engine *engine, struct control_server **out, struct error *error);
/* Begins to close the server, and sets `*server` to NULL when that is done. */
void control_server_close(struct control_server **server);

/* Whether a client waits for a reload. */
bool control_server_wants_reload(const struct control_server *server);
/*
 * These two enclose a reload. The end answers the clients that were waiting at the beginning. A request that comes in
 * between waits for the next reload, since this one may have read the files too early for it.
 */
void control_server_begin_reload(struct control_server *server);
void control_server_end_reload(struct control_server *server, int status, const char *text);
