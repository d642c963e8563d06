/*
 * A pure helper that recognises the archives and compressed formats which logyard cannot unpack, so that their bytes
 * never become records.
 */
#pragma once

#include "core/base/span.h"

/* This much of a file's start is enough to tell. */
#define PACKING_PROBE_SIZE 512

/*
 * Returns the format's name, or NULL if `start` may be text. For gzip and zstd, pass the start of the unpacked bytes.
 */
const char *packing_unreadable(struct span start, const char *path);
