/* What http_server.c and http_reply.c share. */
#pragma once

#include "core/net/http_server.h"

/* NULL once the client has gone. */
struct stream *http_exchange_stream(const struct http_exchange *exchange);
/* Finds out whether a client that has closed its side has gone, or just has no more to say. */
void http_exchange_probe(struct http_exchange *exchange);
/* Frees the exchange, and goes on to the connection's next request or closes it. */
void http_exchange_finish(struct http_exchange *exchange);
