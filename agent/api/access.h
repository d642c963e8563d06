/*
 * Decides who may ask what of the API: it checks tokens, and keeps web pages of other sites from using the API. The
 * check runs on the loop, and keeps no state.
 */
#pragma once

#include "agent/config/api.h"
#include "core/net/http_server.h"

enum access_need { NEEDS_NOTHING, NEEDS_READING, NEEDS_WRITING };

/*
 * Returns 0 to admit the request, or the HTTP status to refuse it with. A request that cors_admit has let in passes the
 * check of its Origin.
 */
int access_check(const struct api_config *config, const struct http_exchange *exchange, enum access_need need,
                 struct error *reason);
