/*
 * Serves OTLP over HTTP on the loop, in protobuf or JSON, and answers in the request's own encoding. The answer waits
 * for the sync, as inputs/intake.h describes.
 */
#pragma once

#include "inputs/http_intake.h"

/* Serves a request for the logs path. */
void otlp_http_serve(struct intake *intake, struct http_exchange *exchange);
/* Answers with a google.rpc.Status. */
void otlp_http_refuse(struct http_exchange *exchange, int status, const char *reason);
