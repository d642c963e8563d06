/* The agent's HTTP API. */
#pragma once

#include "agent/ingest/engine.h"
#include "core/net/address.h"

struct api;

/* Takes over `fd`, and borrows `tls`, which may be NULL. Its other settings are the engine's of the moment. */
struct api *api_start(uv_loop_t *loop, struct engine *engine, int fd, const struct tls_server *tls);
const char *api_url(const struct api *api);
/* The paths that it serves itself, for checking them against openapi.json; NULL past the last. */
const char *api_route_path(size_t index);
/* Sets `*handle` to NULL once it has closed. */
void api_close(struct api **handle);
