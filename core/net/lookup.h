/*
 * Resolves a host name with a deadline. getaddrinfo cannot be cancelled, so each lookup runs on a thread of its own
 * (THREAD_LOOKUP) while the caller waits. The caller may abandon a lookup, and whichever of the two is done last frees
 * it.
 */
#pragma once

#include <netdb.h>

#include "core/base/waker.h"

struct lookup;

/*
 * The caller frees `*out` with freeaddrinfo. `*pending` starts NULL, and keeps a lookup that has missed the deadline:
 * the next call, which is for the same address, waits for that one, so threads do not pile up.
 */
int lookup_address(struct lookup **pending, const char *address, int type, struct waker *waker, int64_t deadline,
                   struct addrinfo **out, struct error *error);
void lookup_abandon(struct lookup **pending);
