/* Base64. */
#pragma once

#include "core/base/buffer.h"

/* The standard alphabet, padded. */
void base64_append(struct buffer *out, struct span bytes);
/* Reads the standard or the URL alphabet, padded or not. */
bool base64_decode(struct buffer *out, struct span text);
