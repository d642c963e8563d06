/*
 * One API request that reads the stores: its arguments, its query, and the buffer for its answer. The loop calls
 * request_start, which parses the arguments and starts a job (job.h). The route and all other functions here then run
 * on that job's thread. The request is freed when its job ends.
 */
#pragma once

#include "agent/api/job.h"
#include "agent/control/search_session.h"

struct request;

/* How a family of routes, such as the native or the LogsQL ones, reports errors. */
struct request_dialect {
    /* Answers a request that has failed. */
    void (*refuse)(struct http_exchange *exchange, int http_status, const char *reason);
    /* Optional: appends a line that says why an answer was cut short. */
    void (*append_error)(struct request *request, const char *reason);
};

struct request_argument {
    struct span name, value;
};

struct request {
    const char *data_dir;
    size_t memory_limit;
    int64_t timeout; /* 0 for none */
    struct counters *counters;
    const struct request_dialect *dialect;
    int (*run)(struct request *request);
    VECTOR(struct request_argument) arguments;
    struct arena arena;

    /* The members below belong to the request's thread. */
    struct job *job;
    struct search_session session;
    struct answer *answer;
    struct buffer out; /* request_flush moves this to the job's outbox */
    struct error *error;
};

/*
 * Makes a request from the first six members of `model`, reads its arguments from the URL and from a form, and has its
 * `run` called on a thread.
 */
void request_start(uv_loop_t *loop, struct job_queue *queue, struct http_exchange *exchange,
                   const struct request *model);

/* Returns the first argument of that name, or an empty span if there is none. */
struct span request_argument(const struct request *request, const char *name);
/* These two parse an argument. Each leaves `out` as it is if the argument is missing. */
int request_count(struct request *request, const char *name, uint64_t *out);
int request_flag(struct request *request, const char *name, bool *out);
/* Returns -EINVAL, with a message that says what the argument was expected to be. */
int request_refuse_argument(struct request *request, const char *name, const char *expected);

/* Opens the data directory for the request's query, which must have been compiled. */
int request_open(struct request *request);
/* Makes the request's `answer`. The request must be open, and its query must have all its pipes. */
void request_begin(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context);
/* Calls request_open and request_begin, and then runs the query to its end. */
int request_answer(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context);
/* Moves `out` to the job's outbox once there is enough of it, and waits for a client that is behind. */
int request_flush(struct request *request);
/*
 * Ends an answer whose body has no place for notices, by turning them into headers. It fails if the answer is not
 * exact, or if data was damaged and it is too late to say so in a header.
 */
int request_demand_exact(struct request *request);
