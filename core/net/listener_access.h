/*
 * Listener access says who may use an HTTP or gRPC listener: its TLS certificate, its bearer token, and the web pages
 * that may post to it. The functions keep no state, so any thread may call them.
 */
#pragma once

#include "core/net/tls.h"

struct listener_access_config {
    struct tls_config tls;
    char *token;
    string_list allowed_origins;
};

/* Rows for a table whose struct starts with a `struct listener_access_config`. */
/* clang-format off */
#define LISTENER_ACCESS_OPTIONS                                                                                              \
    { .key = "tls", .type = OPTION_SECTION, .offset = offsetof(struct listener_access_config, tls), .section = tls_options }, \
    { .key = "token", .type = OPTION_STRING, .offset = offsetof(struct listener_access_config, token),                       \
      .check = listener_access_check_token, .help = "Requests need the header `Authorization: Bearer` with this" },          \
    { .key = "allowed_origins", .type = OPTION_LIST, .offset = offsetof(struct listener_access_config, allowed_origins),     \
      .check = listener_access_check_origin,                                                                                 \
      .help = "Web pages that may send logs from a browser, such as `https://*.example.org`" }
/* clang-format on */

#define LISTENER_ACCESS_REFUSAL "the token is missing or wrong; send the header `Authorization: Bearer TOKEN`"

/* `tls` and `token` are borrowed, and either may be NULL. */
struct listener_access {
    const struct tls_server *tls;
    const char *token;
};

int listener_access_check_token(const char *token, struct error *error);
int listener_access_check_origin(const char *origin, struct error *error);
/*
 * Whether an Authorization header holds the bearer token `secret`; false if `secret` is NULL. The time that the
 * comparison takes does not tell how much of the token was right.
 */
bool listener_access_token_fits(const char *secret, struct span authorization);
/* Whether the listener needs no token, or the Authorization header holds it. */
bool listener_access_admits(const struct listener_access *access, struct span authorization);
