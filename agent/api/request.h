/* One request that reads the stores: its arguments, its query, and the way out for its answer. */
#pragma once

#include "agent/api/job.h"
#include "agent/control/search_session.h"

struct request;

/* How the routes of one family speak. */
struct request_manners {
    /* Answers a request that has failed. */
    void (*refuse)(struct http_exchange *exchange, int http_status, const char *reason);
    /* Optional: appends a line that says why an answer ends before its end. */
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
    const struct request_manners *manners;
    int (*run)(struct request *request);
    VECTOR(struct request_argument) arguments;
    struct arena arena;

    /* For its thread. */
    struct job *job;
    struct search_session session;
    struct answer *answer;
    struct buffer out; /* is passed on by request_flush */
    struct error *error;
};

/* Reads the arguments, from the URL and from a form, and has `run` called on a thread. `model` has the first six
 * members. */
void request_start(uv_loop_t *loop, struct job_lane *lane, struct http_exchange *exchange, const struct request *model);

/* The first of that name; empty if there is none. */
struct span request_argument(const struct request *request, const char *name);
/* Each leaves `out` as it is if the argument is not there. */
int request_count(struct request *request, const char *name, uint64_t *out);
int request_flag(struct request *request, const char *name, bool *out);
/* Fails with a message about that argument. */
int request_refuse_argument(struct request *request, const char *name, const char *expected);

/* Once the query is compiled. */
int request_open(struct request *request);
/* Once it is open, and all its pipes are there. */
void request_begin(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context);
/* Both of those, and then the whole answer. */
int request_answer(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context);
/* Passes `out` on once there is enough of it, and waits for a client that is behind. */
int request_flush(struct request *request);
/* For an answer that has no place for notices: they become headers. It fails if it is not exact, or if there is damage
 * and it is too late for a header. */
int request_demand_exact(struct request *request);
