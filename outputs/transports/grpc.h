/*
 * The transport that sends each output batch as a unary gRPC call, over one HTTP/2 connection. The destination owns it,
 * and the sending thread uses it.
 */
#pragma once

#include "outputs/transports/http.h"

/*
 * Sets the destination's transport and place. It uses only the dialect's `assemble` and `read_answer`, and needs both.
 * `dialect` and `method` must outlive the transport.
 */
int grpc_transport_open(struct destination *destination, const struct http_dialect *dialect, const char *method,
                        struct error *error);
