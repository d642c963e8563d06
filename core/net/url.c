#include "core/net/url.h"

#include "core/net/address.h"

bool url_parse(struct span text, struct url *out) {
    for (size_t i = 0; i < text.size; i++)
        if ((unsigned char)text.data[i] <= ' ')
            return false;
    struct span rest = span_until(text, '#');
    *out = (struct url){ .scheme = span_split(&rest, ':') };
    if (!out->scheme.size || !span_take(&rest, '/') || !span_take(&rest, '/'))
        return false;
    struct span place = span_split(&rest, '?');
    out->query = rest;
    out->authority = span_until(place, '/');
    out->path = span_skip(place, out->authority.size);
    const char *at = out->authority.size ? memrchr(out->authority.data, '@', out->authority.size) : NULL;
    if (at) {
        out->login = span_between(out->authority.data, at);
        out->authority = span_skip(out->authority, out->login.size + 1);
    }
    return out->authority.size && out->authority.data[0] != ':';
}

char *url_address(const struct url *url) {
    bool has_port = span_find(url->authority, ':') && !span_ends_with(url->authority, SPAN("]"));
    return memory_format("%.*s%s", SPAN_FORMAT(url->authority),
                         has_port                       ? ""
                         : url_has_scheme(url, "https") ? ":443"
                                                        : ":80");
}

int url_check_http(const char *text, struct error *error) {
    struct url url;
    bool is_http = url_parse(span_of(text), &url) && (url_has_scheme(&url, "http") || url_has_scheme(&url, "https"));
    SCOPED_MEMORY char *address = is_http ? url_address(&url) : NULL;
    if (address && address_check(address, error) == 0)
        return 0;
    return error_set(error, -EINVAL,
                     "this is not a URL; write it like \"https://logs.example.org:4318/path\", with no spaces");
}

void url_decode(struct buffer *out, struct span text, bool is_form) {
    for (size_t i = 0; i < text.size; i++) {
        int byte = ascii_hex_byte(span_at(text, i + 1), span_at(text, i + 2));
        bool is_escape = text.data[i] == '%' && byte >= 0;
        buffer_push(out, (char)(is_escape ? byte : text.data[i] == '+' && is_form ? ' ' : text.data[i]));
        i += is_escape ? 2 : 0;
    }
}

void url_encode(struct buffer *out, struct span text) {
    for (size_t i = 0; i < text.size; i++)
        buffer_format(out, ascii_is_word(text.data[i]) || text.data[i] == '.' ? "%c" : "%%%02X",
                      (unsigned char)text.data[i]);
}

void url_append_login(struct buffer *out, const struct url *url) {
    url_decode(out, url->login, false);
    buffer_append(out, span_find(url->login, ':') ? SPAN("") : SPAN(":"));
}
