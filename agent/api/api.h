/*
 * The agent's HTTP API and web page. The server runs on the loop, where it checks access, serves the page and takes
 * pushed records. A route that reads the stores runs on a thread of its own (request.h). The table of routes is in
 * api.c. The API frees itself when it has closed, and the engine must outlive it.
 */
#pragma once

#include "agent/ingest/engine.h"
#include "core/net/address.h"

struct api;

/*
 * Takes over the listening socket `fd`. `tls` is NULL, or must outlive the API. Tokens and the limits of queries are
 * read from the engine's configuration at each request, so they follow a reload.
 */
struct api *api_start(uv_loop_t *loop, struct engine *engine, int fd, const struct tls_server *tls);
const char *api_url(const struct api *api);
/* Returns the path of the route at `index`, or NULL past the last. A test checks these paths against openapi.json. */
const char *api_route_path(size_t index);
/* Cancels the running requests and begins to close. Sets `*handle` to NULL when that is done. */
void api_close(struct api **handle);
