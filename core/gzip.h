/* Packing with gzip. core/decompress.h unpacks. */
#pragma once

#include "core/buffer.h"

/* Replaces the bytes of `buffer` from `start` on with their packed form, at the fastest level. */
void gzip_in_place(struct buffer *buffer, size_t start);
