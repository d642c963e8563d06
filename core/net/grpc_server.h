/*
 * A gRPC server for one method, whose calls have one message and one reply. nghttp2 speaks HTTP/2. The server owns a
 * call while it reads the message, within the memory budget; from `serve` on the service owns the call, and must answer
 * it. All functions and callbacks run on the event loop.
 */
#pragma once

#include "core/net/server.h"
#include "core/text/decompress.h"

enum rpc_code {
    RPC_OK = 0,
    RPC_INVALID_ARGUMENT = 3,
    RPC_NOT_FOUND = 5,
    RPC_RESOURCE_EXHAUSTED = 8,
    RPC_UNIMPLEMENTED = 12,
    RPC_INTERNAL = 13,
    RPC_UNAVAILABLE = 14,
    RPC_UNAUTHENTICATED = 16,
};

struct grpc_server;
/* A request, and the right to answer it. It lasts until it is answered, even if the client or the server goes first. */
struct grpc_call;

struct grpc_service {
    const char *path; /* the path of the service's one method */
    /* Answers, now or later, with grpc_reply or grpc_fail. `message` lasts until then. */
    void (*serve)(void *owner, struct grpc_call *call, struct span message, enum compression compression);
    /* Reports a call that the server has refused by itself. */
    void (*refused)(void *owner, const char *peer, enum rpc_code code, const char *reason);
};

/* The server takes over `fd` and copies `settings`. `service` must outlive the server. */
struct grpc_server *grpc_server_start(const struct server_settings *settings, const struct grpc_service *service,
                                      int fd);
/* Closes the connections as listener_close does, frees the server, and calls `on_closed` with the owner. */
void grpc_server_close(struct grpc_server *server, void (*on_closed)(void *owner));
const char *grpc_peer(const struct grpc_call *call);
/* grpc_reply and grpc_fail answer the call, and free it. */
void grpc_reply(struct grpc_call *call, struct span message);
void grpc_fail(struct grpc_call *call, enum rpc_code code, const char *reason);
