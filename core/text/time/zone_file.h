/*
 * Parses the files under /usr/share/zoneinfo (RFC 8536). The C library reads them only by way of TZ, which all threads
 * share.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* Calls `visit` for the offset at the start, with INT64_MIN, and then for each change until `last_year`, in order. */
bool zone_file_parse(struct span bytes, int last_year, void (*visit)(void *context, int64_t instant, int offset),
                     void *context);
