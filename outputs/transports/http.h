/*
 * The transport that POSTs each output batch with libcurl, which is loaded when the first such output opens. A dialect
 * holds what is special to one HTTP API: its path, its envelope, and how to read its answers. The destination owns the
 * transport, and the sending thread runs it and the dialect's functions.
 */
#pragma once

#include "outputs/destination.h"
#include "outputs/transports/body.h"

/* The statuses to retry, as they pass once a password, URL or server has been mended. */
#define HTTP_PASSING_STATUSES "401 403 404 405 407 408 429 502 503 504"

struct http_answer {
    long status;
    struct span body;
    enum delivery usual; /* what the status alone means */
};

struct http_dialect {
    const char *content_type;
    const char *usual_path;     /* the path for a URL that has none */
    const char *usual_statuses; /* the statuses to retry; see output_config_retries */
    bool is_path_end;           /* `usual_path` is also added to a path that does not end in it. */
    bool bisects;               /* see struct transport */
    /* The three functions are optional. `assemble` builds the body; without it, the body is the entries as they are. */
    void (*assemble)(struct destination *destination, struct output_batch *batch, struct body *body);
    /* Reads an answer, and returns the batch's delivery status. It writes `reason` if it turns a 2xx into a failure. */
    enum delivery (*read_answer)(struct destination *destination, struct output_batch *batch,
                                 const struct http_answer *answer, struct error *reason);
    /* Returns the part of an error's body that is meant for people. */
    struct span (*read_failure)(struct span body);
};

/* Returns a URL's path without any slash at its end, and then without `end`. */
static inline struct span http_path_without(struct span path, const char *end) {
    while (span_ends_with(path, SPAN("/")))
        path.size--;
    path.size -= span_ends_with(path, span_of(end)) ? strlen(end) : 0;
    return path;
}

/* Sets the destination's transport and place. `query` is added to the URL's own, and may be empty. */
int http_transport_open(struct destination *destination, const struct http_dialect *dialect, struct span query,
                        struct error *error);
