/* Parses, encodes and decodes URLs. The spans of a `struct url` point into the parsed text. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/error.h"

struct url {
    struct span scheme;
    struct span login;     /* what stands before an @, still escaped */
    struct span authority; /* the host, and the port if there is one */
    struct span path, query;
};

/* Returns false unless the text has a scheme and a host, and no spaces or control bytes. */
bool url_parse(struct span text, struct url *out);
static inline bool url_has_scheme(const struct url *url, const char *scheme) {
    return span_equal_caseless(url->scheme, span_of(scheme));
}

/* Returns "host:port", with the usual port of HTTP or HTTPS if the URL names none. The caller frees it. */
char *url_address(const struct url *url);
/* Serves as an option's `check`. The message does not quote the URL, which may hold a secret. */
int url_check_http(const char *text, struct error *error);

/* Appends `text` with each %XX decoded. With `is_form`, a + becomes a space. */
void url_decode(struct buffer *out, struct span text, bool is_form);
/* Appends the decoded "user:password", as basic authentication needs it. */
void url_append_login(struct buffer *out, const struct url *url);
void url_encode(struct buffer *out, struct span text);
