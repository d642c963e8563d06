#include "core/net/cors.h"

/* One * in the pattern stands for any text. */
static bool fits(struct span pattern, struct span origin) {
    if (span_ends_with(pattern, SPAN("/")))
        pattern.size--;
    if (!span_find(pattern, '*'))
        return span_equal_caseless(pattern, origin);
    struct span start = span_split(&pattern, '*');
    return origin.size > start.size + pattern.size && span_equal_caseless(span_first(origin, start.size), start) &&
           span_equal_caseless(span_skip(origin, origin.size - pattern.size), pattern);
}

bool cors_admit(const string_list *allowed_origins, struct http_exchange *exchange) {
    struct span origin = allowed_origins->count ? http_header(exchange, "origin") : SPAN("");
    VECTOR_EACH (allowed, allowed_origins) {
        if (!fits(span_of(*allowed), origin))
            continue;
        exchange->allowed_origin = origin;
        /* A client certificate is a credential, which not just any page may use. */
        exchange->allows_credentials |= strcmp(*allowed, "*") != 0;
    }
    return exchange->allowed_origin.size;
}

bool cors_is_preflight(const struct http_exchange *exchange) {
    return !strcmp(exchange->method, "OPTIONS") && http_header(exchange, "origin").size;
}

void cors_answer_preflight(struct http_exchange *exchange) {
    /* The parser lets no line break into a header's value, so it can be repeated. */
    struct span wanted = http_header(exchange, "access-control-request-headers");
    wanted = wanted.size ? wanted : SPAN("Content-Type");
    SCOPED_MEMORY char *headers = memory_format("Access-Control-Allow-Methods: POST\r\n"
                                                "Access-Control-Allow-Headers: %.*s\r\n"
                                                "Access-Control-Allow-Private-Network: true\r\n"
                                                "Access-Control-Max-Age: 600\r\n",
                                                SPAN_FORMAT(wanted));
    http_respond(exchange, &(struct http_response){ 204, .headers = headers });
}
