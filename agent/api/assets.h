/* The files of the web page and the OpenAPI file. The build embeds them as constants, and the loop serves them. */
#pragma once

#include "core/base/span.h"

struct asset {
    const char *name, *etag;
    struct span bytes;
};

/* Ends with a row that has no name. */
extern const struct asset assets[];

struct http_exchange;

/* Returns NULL if no file is served at this path. */
const struct asset *asset_at(struct span path);
void asset_serve(const struct asset *asset, struct http_exchange *exchange);
