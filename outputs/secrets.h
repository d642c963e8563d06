/*
 * An output's credentials. Their files are read each time, so a token that has been replaced needs no restart. The
 * functions keep no state, so any thread may call them.
 */
#pragma once

#include "outputs/config.h"

/* Checks that the credentials and headers are well formed. It reads no file, and no message quotes a secret. */
int secrets_check(const struct output_config *config, struct error *error);
int secrets_append_password(const struct output_config *config, struct buffer *out, struct error *error);
/* Appends names, in lower case, and values in turn: the configured headers, and the one for the token or password. */
int secrets_list_headers(const struct output_config *config, string_list *out, struct error *error);
/* Masks the credentials in a text from a library or the destination, which may quote them. */
void secrets_hide(const struct output_config *config, struct error *text);
