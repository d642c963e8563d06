#include "core/net/listener_access.h"

#include "core/net/url.h"

int listener_access_check_token(const char *token, struct error *error) {
    if (*token && span_trim(span_of(token)).size == strlen(token))
        return 0;
    return error_set(error, -EINVAL, "the token is empty, or starts or ends with a space");
}

int listener_access_check_origin(const char *origin, struct error *error) {
    struct url url;
    bool has_one_star_at_most = strchr(origin, '*') == strrchr(origin, '*');
    if (!strcmp(origin, "*") || (url_parse(span_of(origin), &url) && has_one_star_at_most && !url.login.size &&
                                 url.path.size <= 1 && !url.query.size))
        return 0;
    return error_set(
        error, -EINVAL,
        "\"%s\" is not an origin; write a scheme and a host without a path, such as https://shop.example.org", origin);
}

bool listener_access_token_fits(const char *secret, struct span authorization) {
    if (!secret || !span_equal_caseless(span_split(&authorization, ' '), SPAN("bearer")))
        return false;
    struct span given = span_trim(authorization), token = span_of(secret);
    volatile size_t difference = given.size ^ token.size;
    for (size_t i = 0; i < given.size; i++)
        difference |= (unsigned char)(given.data[i] ^ token.data[i % token.size]);
    return !difference;
}

bool listener_access_admits(const struct listener_access *access, struct span authorization) {
    return !access->token || listener_access_token_fits(access->token, authorization);
}
