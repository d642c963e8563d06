/* The settings and the refusals that the HTTP and gRPC servers have in common. */
#pragma once

#include "core/net/listener_access.h"
#include "core/net/stream.h"

#define SERVER_MEMORY_FULL "the agent's memory_limit is used up for now; retry later"
/* The %s is the text that budget_describe_request_limit gives. */
#define SERVER_TOO_LARGE "the request is larger than %s; send smaller batches"

/* `loop`, `budget` and `access` must outlive the server. `owner` is passed to its callbacks. */
struct server_settings {
    uv_loop_t *loop;
    struct budget *budget;
    size_t max_body_size;
    const struct listener_access *access;
    void *owner;
};
