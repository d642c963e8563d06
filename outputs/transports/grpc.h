/* Sends each batch as a unary gRPC call, over one HTTP/2 connection. */
#pragma once

#include "outputs/transports/http.h"

/* Of the dialect it uses `assemble` and `read_success`, for the messages. It sets the transport and the place. */
int grpc_transport_open(struct destination *destination, const struct http_dialect *dialect, const char *method,
                        struct error *error);
