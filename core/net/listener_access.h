/* Who may use an HTTP or gRPC listener: TLS, a bearer token, and the web pages that may post to it. */
#pragma once

#include "core/net/tls.h"

struct guard_config {
    struct tls_config tls;
    char *token;
    string_list allowed_origins;
};

/* Rows for a table whose struct starts with a `struct guard_config`. */
/* clang-format off */
#define GUARD_OPTIONS                                                                                              \
    { .key = "tls", .type = OPTION_SECTION, .offset = offsetof(struct guard_config, tls), .section = tls_options }, \
    { .key = "token", .type = OPTION_STRING, .offset = offsetof(struct guard_config, token),                       \
      .check = guard_check_token, .help = "Requests need the header `Authorization: Bearer` with this" },          \
    { .key = "allowed_origins", .type = OPTION_LIST, .offset = offsetof(struct guard_config, allowed_origins),     \
      .check = guard_check_origin,                                                                                 \
      .help = "Web pages that may send logs from a browser, such as `https://*.example.org`" }
/* clang-format on */

#define GUARD_REFUSAL "the token is missing or wrong; send the header `Authorization: Bearer TOKEN`"

/* Both are borrowed, and may be NULL. */
struct guard {
    const struct tls_server *tls;
    const char *token;
};

int guard_check_token(const char *token, struct error *error);
int guard_check_origin(const char *origin, struct error *error);
/* How long it takes does not tell how much of the token was right. The token may be NULL. */
bool guard_token_fits(const char *secret, struct span authorization);
bool guard_admits(const struct guard *guard, struct span authorization);
