/* The agent's end of the control socket. */
#pragma once

#include "agent/ingest/engine.h"

struct control_server;

int control_server_start(uv_loop_t *loop, struct engine *engine, struct control_server **out, struct error *error);
/* Sets `*server` to NULL once it has closed. */
void control_server_close(struct control_server **server);

/* A request that comes between the beginning and the end of a reload waits for the next one. */
bool control_server_wants_reload(const struct control_server *server);
void control_server_begin_reload(struct control_server *server);
void control_server_end_reload(struct control_server *server, int status, const char *text);
