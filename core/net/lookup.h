/* Looks a name up with a deadline. getaddrinfo cannot be called off, so it runs on a thread that may be left behind. */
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
