/*
 * Makes an intake job of an HTTP request, for the inputs that take records over HTTP. The response is sent only once
 * the records are synced; inputs/intake.h describes that wait. All runs on the loop, except perhaps `decode`. The
 * exchange stays the HTTP server's, and must last until it is answered.
 */
#pragma once

#include "core/net/http_server.h"
#include "inputs/intake.h"

struct http_protocol {
    /* Decodes the body like an intake job's `decode`. It may read the exchange's headers. */
    int (*decode)(struct intake_job *job, const struct http_exchange *exchange, struct span body);
    /* Answers a sound request, which may have given no record. `warning` is empty, or tells what was odd. */
    void (*accept)(struct http_exchange *exchange, const char *warning, bool is_stored);
    void (*refuse)(struct http_exchange *exchange, int status, const char *reason);
    const char *own_encoding; /* optional: a Content-Encoding that `decode` undoes itself */
};

/* Counts and logs a request that is about to be refused with this status. */
void http_intake_note_refusal(struct intake *intake, const struct http_exchange *exchange, int status,
                              const char *reason);
/* Checks the method and the Content-Encoding, stores the records, and answers. It answers a preflight too. */
void http_intake_submit(struct intake *intake, const struct http_protocol *protocol, struct http_exchange *exchange);
