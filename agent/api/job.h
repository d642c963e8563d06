/*
 * A job answers one HTTP request off the loop. It runs on a thread of its own at the lowest priority, and writes into a
 * small buffer, the outbox, which the loop empties as fast as the client reads. A queue bounds how many jobs run and
 * how many wait. The loop owns queues and jobs, and frees a job after its thread has ended.
 *
 * A job is committed once the start of its answer is due to go out with the status 200. Until then it can still add
 * headers, or fail with a status of its own. After that, a failure can only cut the connection.
 */
#pragma once

#include "core/net/http_server.h"

struct job;

struct job_queue {
    size_t max_running, max_waiting;
    /* These start zeroed. */
    size_t running, waiting;
    struct job *jobs; /* in the order of their arrival */
    void (*on_empty)(void *owner);
    void *owner;
};

struct job_settings {
    uv_loop_t *loop;
    struct job_queue *queue;
    struct http_exchange *exchange; /* the thread may read what the client sent */
    int64_t timeout;                /* 0 for none */
    void *context;
    /* Does the work, on the job's thread. */
    int (*run)(void *context, struct job *job, struct error *error);
    /* Answers the exchange, on the loop, if the job has failed before it was committed. */
    void (*fail)(void *context, struct http_exchange *exchange, int status, const char *reason);
    void (*release)(void *context); /* frees the context; called on the loop, last of all */
};

/* Starts a job, or has it wait for its turn. If the queue is full, `fail` is called at once with -EBUSY. */
void job_start(const struct job_settings *settings);
/* Cancels all jobs of the queue, and calls `on_empty` once they have ended, which may be at once. */
void job_queue_close(struct job_queue *queue, void (*on_empty)(void *owner), void *owner);

/* The functions below are for the job's own thread. */

/*
 * Returns a flag that is 0 until the job is cancelled. It then becomes -ECANCELED if the client has left, -ETIMEDOUT if
 * the time is up, or -ESHUTDOWN if the queue is closing.
 */
const _Atomic int *job_cancelled(const struct job *job);
void job_set_content_type(struct job *job, const char *type);
bool job_is_committed(struct job *job);
/* Adds a header to the answer, unless the job is already committed. `value` is made printable. */
void job_add_header(struct job *job, const char *name, struct span value);
/*
 * Waits until the outbox has room. Returns 0, -EAGAIN at `deadline` on the steady clock, or the reason for which the
 * job was cancelled.
 */
int job_await_room(struct job *job, int64_t deadline);
/*
 * Appends to the outbox, and never waits. The job is committed if the outbox is full or the bytes are urgent; otherwise
 * they go out when the job ends.
 */
void job_write(struct job *job, struct span bytes, bool is_urgent);
/* Sleeps and returns 0. If the job is cancelled, it returns early with the reason. */
int job_sleep(struct job *job, int64_t duration);
