/* Recognises the archives and compressed formats that logyard cannot unpack, so that their bytes never become records.
 */
#pragma once

#include "core/base/span.h"

/* This much of a file's start is enough to tell. */
#define PACKING_PROBE_SIZE 512

/* The format's name, or NULL if `start` may be text. For gzip and zstd, `start` is what comes out of unpacking. */
const char *packing_unreadable(struct span start, const char *path);
