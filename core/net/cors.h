/* Cross-origin resource sharing: lets the web pages that the operator lists post from a browser. Runs on the loop. */
#pragma once

#include "core/net/http_server.h"

/* Whether the request's Origin is listed. If so, its answer will tell the browser that the page may read it. */
bool cors_admit(const string_list *allowed_origins, struct http_exchange *exchange);
/* Whether a browser is asking if it may send a request. It does so without any token. */
bool cors_is_preflight(const struct http_exchange *exchange);
/* For a preflight that cors_admit has let in. */
void cors_answer_preflight(struct http_exchange *exchange);
