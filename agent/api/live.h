/*
 * A live tail sends the matches of a request's query as they are written, for as long as the client stays. It runs on
 * the request's thread, and polls the data directory for new records. If the client falls behind, rows are left out and
 * counted.
 */
#pragma once

#include "agent/api/request.h"

/* How a route writes its live tail. Each `append_` function appends to the request's `out`. */
struct live_form {
    unsigned texts;
    void (*append_row)(void *context, const struct hit *row);
    /* Tells a client that fell behind how many rows were left out at this point. */
    void (*append_missed)(void *context, uint64_t count);
    void (*append_notice)(void *context, const char *text);
    void (*on_caught_up)(void *context); /* optional: called after the records that were there at the start */
    void *context;
};

/*
 * Runs the live tail, after request_open. The matches up to `visible_serial` are all sent, however slowly the client
 * reads.
 */
int live_run(struct request *request, const struct live_form *form, uint64_t visible_serial);
