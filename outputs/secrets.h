/* An output's credentials. Their files are read each time, so a token that has been replaced needs no restart. */
#pragma once

#include "outputs/config.h"

/* Checks the settings, and reads no file. No message quotes a secret. */
int secrets_check(const struct output_config *config, struct error *error);
int secrets_append_password(const struct output_config *config, struct buffer *out, struct error *error);
/* Appends names, in lower case, and values in turn: the configured headers, and the one for the token or password. */
int secrets_list_headers(const struct output_config *config, string_list *out, struct error *error);
/* Masks them in a text from a library or the destination, which may quote them. */
void secrets_hide(const struct output_config *config, struct error *text);
