/* Encodes and decodes Base64 (RFC 4648). */
#pragma once

#include "core/base/buffer.h"

/* Encodes in the standard alphabet, with padding. */
void base64_append(struct buffer *out, struct span bytes);
/* Reads the standard or the URL alphabet, padded or not. */
bool base64_decode(struct buffer *out, struct span text);
