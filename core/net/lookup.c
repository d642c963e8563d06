#include "core/net/lookup.h"

#include <poll.h>

#include "core/base/memory.h"
#include "core/base/thread.h"
#include "core/net/address.h"

struct lookup {
    atomic_int users;
    atomic_bool is_done;
    struct waker done;
    char *host, *port;
    struct addrinfo hints, *found;
    int status;
};

static void release(struct lookup *lookup) {
    if (--lookup->users)
        return;
    if (lookup->found)
        freeaddrinfo(lookup->found);
    waker_close(&lookup->done);
    free(lookup->host);
    free(lookup->port);
    free(lookup);
}

void lookup_abandon(struct lookup **pending) {
    if (*pending)
        release(*pending);
    *pending = NULL;
}

static void *run_lookup(void *argument) {
    ASSERT(thread_is(THREAD_LOOKUP));
    struct lookup *lookup = argument;
    lookup->status = getaddrinfo(lookup->host, lookup->port, &lookup->hints, &lookup->found);
    lookup->is_done = true;
    waker_wake(&lookup->done);
    release(lookup);
    return NULL;
}

static int start(struct lookup **pending, const char *address, int type, struct error *error) {
    struct span host;
    const char *port;
    int status = address_split(address, &host, &port, error);
    if (status < 0)
        return status;
    struct lookup *lookup = memory_zeroed(sizeof *lookup);
    lookup->users = 1;
    lookup->host = memory_string(host);
    lookup->port = memory_string(span_of(port));
    lookup->hints = (struct addrinfo){ .ai_socktype = type, .ai_flags = AI_NUMERICSERV };
    if ((status = waker_open(&lookup->done, error)) < 0) {
        release(lookup);
        return status;
    }
    lookup->users++;
    *pending = lookup;
    pthread_detach(thread_start(THREAD_LOOKUP, run_lookup, lookup));
    return 0;
}

int lookup_address(struct lookup **pending, const char *address, int type, struct waker *waker, int64_t deadline,
                   struct addrinfo **out, struct error *error) {
    int status = *pending ? 0 : start(pending, address, type, error);
    if (status < 0)
        return status;
    struct lookup *lookup = *pending;
    status = waker_await(waker, lookup->done.fd, POLLIN, deadline);
    if (!lookup->is_done)
        return error_set(error, MIN(status, -1), "cannot resolve %s: timed out", lookup->host);
    status = lookup->status
                 ? error_set(error, -EHOSTUNREACH, "cannot resolve %s: %s", lookup->host, gai_strerror(lookup->status))
                 : 0;
    *out = lookup->found;
    lookup->found = NULL;
    lookup_abandon(pending);
    return status;
}
