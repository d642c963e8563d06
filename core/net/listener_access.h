/* Who may use an HTTP or gRPC listener: TLS, a bearer token, and the web pages that may post to it. */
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

/* Both are borrowed, and may be NULL. */
struct listener_access {
    const struct tls_server *tls;
    const char *token;
};

int listener_access_check_token(const char *token, struct error *error);
int listener_access_check_origin(const char *origin, struct error *error);
/* How long it takes does not tell how much of the token was right. The token may be NULL. */
bool listener_access_token_fits(const char *secret, struct span authorization);
bool listener_access_admits(const struct listener_access *access, struct span authorization);
