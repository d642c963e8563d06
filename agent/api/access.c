#include "agent/api/access.h"

#include <arpa/inet.h>
#include <unistd.h>

#include "core/net/url.h"

static struct span without_port(struct span authority) {
    return span_take(&authority, '[') ? span_until(authority, ']') : span_until(authority, ':');
}

static bool is_listed(const struct api_config *config, struct span host) {
    VECTOR_EACH (allowed, &config->allowed_hosts)
        if (span_equal_caseless(host, without_port(span_of(*allowed))))
            return true;
    return false;
}

/*
 * Defends against DNS rebinding: another site can make its own name resolve to this host, so a name must be known. An
 * IP address is safe, as that site's page cannot have been served from it.
 */
static bool is_own_name(const struct api_config *config, struct span host) {
    char name[256] = "";
    struct in6_addr ignored;
    SCOPED_MEMORY char *text = memory_string(host);
    gethostname(name, sizeof name - 1);
    return !host.size || inet_pton(AF_INET, text, &ignored) == 1 || inet_pton(AF_INET6, text, &ignored) == 1 ||
           span_equal_caseless(host, SPAN("localhost")) || span_equal_caseless(host, span_of(name)) ||
           span_equal_caseless(host, without_port(span_of(config->listen))) || is_listed(config, host);
}

static bool comes_from_elsewhere(const struct api_config *config, const struct http_exchange *exchange) {
    struct span origin = http_header(exchange, "origin"), site = http_header(exchange, "sec-fetch-site");
    struct url url;
    if (site.size && !span_equal(site, SPAN("same-origin")) && !span_equal(site, SPAN("none")))
        return true;
    return origin.size &&
           !(url_parse(origin, &url) && (span_equal_caseless(url.authority, http_header(exchange, "host")) ||
                                         is_listed(config, without_port(url.authority))));
}

int access_check(const struct api_config *config, const struct http_exchange *exchange, enum access_need need,
                 struct error *reason) {
    bool has_tokens = config->access.token || config->read_token;
    /* Other hosts may know this host by many names, and a page that uses DNS rebinding still has no token. */
    bool takes_any_name = has_tokens && !config->allowed_hosts.count && !address_is_loopback(config->listen);
    if (!takes_any_name && !is_own_name(config, without_port(http_header(exchange, "host"))))
        return error_set(reason, 403,
                         "the Host header names another host; if it is this one, add it to api.allowed_hosts");
    bool is_link = need == NEEDS_NOTHING && span_equal(http_header(exchange, "sec-fetch-mode"), SPAN("navigate"));
    if (!is_link && !exchange->allowed_origin.size && comes_from_elsewhere(config, exchange))
        return error_set(reason, 403,
                         "the request comes from a web page with another Origin, which may not use this API; one "
                         "that is among api.allowed_origins may send logs");
    struct span authorization = http_header(exchange, "authorization");
    bool may_write = listener_access_token_fits(config->access.token, authorization),
         may_read = listener_access_token_fits(config->read_token, authorization);
    if (need == NEEDS_NOTHING || !has_tokens || may_write || (may_read && need == NEEDS_READING))
        return 0;
    return may_read ? error_set(reason, 403, "this token may only read")
                    : error_set(reason, 401, LISTENER_ACCESS_REFUSAL);
}
