/* The agent's end of the control socket. */
#pragma once

#include "agent/engine.h"

struct control_server;

int control_server_start(uv_loop_t *loop, struct engine *engine, struct control_server **out, struct error *error);
/* Sets `*server` to NULL once it has closed. */
void control_server_close(struct control_server **server);
