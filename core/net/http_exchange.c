#include "core/net/http_exchange.h"

#include "core/net/url.h"

bool http_path_is(const struct http_exchange *exchange, const char *path) {
    struct span wanted = span_of(path);
    for (struct span rest = exchange->path; rest.size;) {
        struct span segment = span_split(&rest, '/');
        span_take(&wanted, '/');
        if (segment.size && !span_equal(segment, span_split(&wanted, '/')))
            return false;
    }
    return !wanted.size;
}

struct span http_header(const struct http_exchange *exchange, const char *name) {
    struct span rest = buffer_span(&exchange->head);
    for (span_split(&rest, 0); rest.size;) {
        struct span key = span_split(&rest, 0), value = span_split(&rest, 0);
        if (span_equal_caseless(key, span_of(name)))
            return span_trim(value);
    }
    return SPAN("");
}

void http_append_arguments(const struct http_exchange *exchange, const char *name, struct buffer *out) {
    for (struct span rest = exchange->query; rest.size;) {
        struct span value = span_split(&rest, '&');
        if (!span_equal(span_split(&value, '='), span_of(name)))
            continue;
        url_decode(out, value, true);
        buffer_push(out, ',');
    }
}

struct span http_media_type(const struct http_exchange *exchange) {
    return span_trim(span_until(http_header(exchange, "content-type"), ';'));
}

static const char *status_phrase(int status) {
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {
        { 200, "OK" },
        { 204, "No Content" },
        { 304, "Not Modified" },
        { 400, "Bad Request" },
        { 401, "Unauthorized" },
        { 403, "Forbidden" },
        { 404, "Not Found" },
        { 405, "Method Not Allowed" },
        { 413, "Content Too Large" },
        { 415, "Unsupported Media Type" },
        { 422, "Unprocessable Content" },
        { 429, "Too Many Requests" },
        { 431, "Request Header Fields Too Large" },
        { 503, "Service Unavailable" },
    };
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        if (phrases[i].status == status)
            return phrases[i].phrase;
    return "Internal Server Error";
}

void http_append_response_head(struct buffer *out, const struct http_exchange *exchange,
                               const struct http_response *response) {
    buffer_append(out, exchange->has_sent_version ? SPAN("") : SPAN(HTTP_RESPONSE_START));
    buffer_format(out, "%d %s\r\nConnection: %s\r\n%s", response->status, status_phrase(response->status),
                  exchange->keeps_alive ? "keep-alive" : "close", response->headers ? response->headers : "");
    if (response->content_type)
        buffer_format(out, "Content-Type: %s\r\nX-Content-Type-Options: nosniff\r\n", response->content_type);
    if (exchange->allowed_origin.size)
        buffer_format(
            out, "Access-Control-Allow-Origin: %.*s\r\nAccess-Control-Expose-Headers: Retry-After\r\nVary: Origin\r\n",
            SPAN_FORMAT(exchange->allowed_origin));
    if (exchange->allows_credentials)
        buffer_format(out, "Access-Control-Allow-Credentials: true\r\n");
    if (response->status == 401)
        buffer_format(out, "WWW-Authenticate: Bearer\r\n");
    if (response->status == 503)
        buffer_format(out, "Retry-After: 1\r\n");
}
