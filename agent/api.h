/* The agent's HTTP API. */
#pragma once

#include "agent/engine.h"
#include "core/net/address.h"

struct api;

int api_start(uv_loop_t *loop, struct engine *engine, struct api **out, struct error *error);
const char *api_url(const struct api *api);
/* Sets `*api` to NULL once it has closed. */
void api_close(struct api **api);
