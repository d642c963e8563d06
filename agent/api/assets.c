#include "agent/api/assets.h"

#include "core/net/http_server.h"

/* With Trusted Types required and no policy allowed, the page cannot turn a string into markup even by mistake. */
#define PAGE_HEADERS                                                                                                 \
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src " \
    "'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "      \
    "trusted-types 'none'\r\nReferrer-Policy: no-referrer\r\nCache-Control: no-cache\r\n"

const struct asset *asset_at(struct span path) {
    struct span name = span_equal(path, SPAN("/"))                      ? SPAN("index.html")
                       : span_equal(path, SPAN("/api/v1/openapi.json")) ? SPAN("openapi.json")
                       : span_starts_with(path, SPAN("/web/"))          ? span_skip(path, strlen("/web/"))
                                                                        : SPAN("");
    for (const struct asset *asset = assets; asset->name; asset++)
        if (span_equal(name, span_of(asset->name)))
            return asset;
    return NULL;
}

static const char *type_of(struct span name) {
    return span_ends_with(name, SPAN(".html"))  ? "text/html; charset=utf-8"
           : span_ends_with(name, SPAN(".css")) ? "text/css; charset=utf-8"
           : span_ends_with(name, SPAN(".js"))  ? "text/javascript; charset=utf-8"
           : span_ends_with(name, SPAN(".svg")) ? "image/svg+xml"
                                                : "application/json";
}

void asset_serve(const struct asset *asset, struct http_exchange *exchange) {
    SCOPED_MEMORY char *headers = memory_format(PAGE_HEADERS "ETag: %s\r\n", asset->etag);
    bool is_cached = span_equal(http_header(exchange, "if-none-match"), span_of(asset->etag));
    http_respond(exchange, &(struct http_response){ is_cached ? 304 : 200, type_of(span_of(asset->name)), headers,
                                                    is_cached ? SPAN("") : asset->bytes });
}
