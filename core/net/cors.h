/*
 * Cross-origin resource sharing (CORS) lets the web pages that the operator lists post from a browser. These functions
 * run on the event loop.
 */
#pragma once

#include "core/net/http_server.h"

/* Whether the request's Origin is listed. If so, its answer will tell the browser that the page may read it. */
bool cors_admit(const string_list *allowed_origins, struct http_exchange *exchange);
/* Whether the request is a preflight, in which a browser asks, without any token, if it may send a request. */
bool cors_is_preflight(const struct http_exchange *exchange);
/* Answers a preflight that cors_admit has let in, and frees the exchange. */
void cors_answer_preflight(struct http_exchange *exchange);
