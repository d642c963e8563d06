/* A live tail: the matches of a request's query as they are written, for as long as the client stays. */
#pragma once

#include "agent/api/request.h"

/* Each function appends to the request's `out`. */
struct live_form {
    unsigned texts;
    void (*append_row)(void *context, const struct hit *row);
    /* For a client that fell behind: how many rows were left out at this point. */
    void (*append_missed)(void *context, uint64_t count);
    void (*append_notice)(void *context, const char *text);
    void (*on_caught_up)(void *context); /* optional: what was there at the start has been gone through */
    void *context;
};

/* For a request that is open. What is there up to `visible_serial` is sent whole, however slowly the client reads. */
int live_run(struct request *request, const struct live_form *form, uint64_t visible_serial);
