/* A gRPC server on the loop, for calls with one message and one reply. nghttp2 speaks HTTP/2. */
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
    const char *path; /* of its one method */
    /* Answers, now or later, with grpc_reply or grpc_fail. `message` lasts until then. */
    void (*serve)(void *owner, struct grpc_call *call, struct span message, enum compression compression);
    /* Is told of each call that the server has refused by itself. */
    void (*refused)(void *owner, const char *peer, enum rpc_code code, const char *reason);
};

/* Takes over `fd`. */
struct grpc_server *grpc_server_start(const struct server_settings *settings, const struct grpc_service *service,
                                      int fd);
/* As listener_close. */
void grpc_server_close(struct grpc_server *server, void (*on_closed)(void *owner));
const char *grpc_peer(const struct grpc_call *call);
/* Each answers, and frees the call. */
void grpc_reply(struct grpc_call *call, struct span message);
void grpc_fail(struct grpc_call *call, enum rpc_code code, const char *reason);
