/*
 * Requests that are answered off the loop. Each runs on a thread of its own at the lowest priority, and writes into a
 * small outbox that the loop empties as fast as the client reads. A lane bounds how many run and how many wait.
 */
#pragma once

#include "core/net/http_server.h"

struct job;

struct job_lane {
    size_t max_running, max_waiting;
    /* These start zeroed. */
    size_t running, waiting;
    struct job *jobs; /* in the order of their arrival */
    void (*on_empty)(void *owner);
    void *owner;
};

struct job_settings {
    uv_loop_t *loop;
    struct job_lane *lane;
    struct http_exchange *exchange; /* the thread may read what the client sent */
    int64_t timeout;                /* 0 for none */
    void *context;
    /* On the thread. A failure after the first bytes have gone out cuts the connection. */
    int (*run)(void *context, struct job *job, struct error *error);
    /* On the loop, if it failed before that: answers the exchange. */
    void (*fail)(void *context, struct http_exchange *exchange, int status, const char *reason);
    void (*release)(void *context); /* on the loop, last of all */
};

/* With no room in the lane it fails with -EBUSY. */
void job_start(const struct job_settings *settings);
/* Calls off all its jobs, and calls `on_empty` once they have ended, which may be at once. */
void job_lane_close(struct job_lane *lane, void (*on_empty)(void *owner), void *owner);

/* The rest is for the job's thread. */

/* Becomes -ECANCELED when the client has left, -ETIMEDOUT, or -ESHUTDOWN. */
const _Atomic int *job_cancelled(const struct job *job);
void job_set_content_type(struct job *job, const char *type);
/* Whether bytes have gone out, or are about to; until then a failure still gets its own status. */
bool job_is_committed(struct job *job);
/* It is left out if the job is committed. `value` is made printable. */
void job_add_header(struct job *job, const char *name, struct span value);
/* Waits until the outbox has room. Returns 0, -EAGAIN at `deadline` on the steady clock, or why it was called off. */
int job_await_room(struct job *job, int64_t deadline);
/* Never waits. What is written goes out once there is much of it, or at the end, unless it `is_urgent`. */
void job_write(struct job *job, struct span bytes, bool is_urgent);
/* Returns early if it is called off, and then says why. */
int job_sleep(struct job *job, int64_t duration);
