/* Who may ask what of the API: its tokens, and the checks that keep a web page elsewhere from using it. */
#pragma once

#include "agent/config/api.h"
#include "core/net/http_server.h"

enum access_need { NEEDS_NOTHING, NEEDS_READING, NEEDS_WRITING };

/* 0, or the status to refuse with. A page that cors_admit has let in passes the check of its Origin. */
int access_check(const struct api_config *config, const struct http_exchange *exchange, enum access_need need,
                 struct error *reason);
