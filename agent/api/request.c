#include "agent/api/request.h"

#include "core/base/thread.h"
#include "core/net/url.h"
#include "core/text/number.h"
#include "query/logsql/logsql.h"

#define FLUSH_SIZE (32 * KIB)
#define MAX_ARGUMENTS 200
#define FORM_MAX_SIZE (256 * KIB)

static struct span decode(struct request *request, struct span text) {
    SCOPED_BUFFER struct buffer decoded = { 0 };
    url_decode(&decoded, text, true);
    return arena_copy(&request->arena, buffer_span(&decoded));
}

static void read_arguments(struct request *request, struct span text) {
    while (text.size && request->arguments.count <= MAX_ARGUMENTS) {
        struct span value = span_split(&text, '&'), name = span_split(&value, '=');
        VECTOR_PUSH(&request->arguments, (struct request_argument){ decode(request, name), decode(request, value) });
    }
}

struct span request_argument(const struct request *request, const char *name) {
    VECTOR_EACH (argument, &request->arguments)
        if (span_equal(argument->name, span_of(name)))
            return argument->value;
    return SPAN("");
}

int request_refuse_argument(struct request *request, const char *name, const char *expected) {
    return error_set(request->error, -EINVAL, "the argument %s takes %s, not \"%.*s\"", name, expected,
                     SPAN_FORMAT(span_first(request_argument(request, name), 100)));
}

int request_count(struct request *request, const char *name, uint64_t *out) {
    struct span text = request_argument(request, name);
    return !text.size || number_parse_unsigned(text, out) ? 0
                                                          : request_refuse_argument(request, name, "a whole number");
}

int request_flag(struct request *request, const char *name, bool *out) {
    struct span text = request_argument(request, name);
    if (text.size)
        *out = span_equal(text, SPAN("true")) || span_equal(text, SPAN("1"));
    return !text.size || *out || span_equal(text, SPAN("false")) || span_equal(text, SPAN("0"))
               ? 0
               : request_refuse_argument(request, name, "true or false");
}

static const char *explain(int status, const char *reason) {
    return status == -ETIMEDOUT
               ? "the query ran out of time; narrow it, raise api.query_timeout, or use `logyard query` on the host"
           : status == -EBUSY
               ? "too many requests of this kind are running; try again, or raise api.max_queries or api.max_tails"
           : status == -ESHUTDOWN ? "the agent is stopping or reloading; try again"
           : status == -ECANCELED ? "the client has left"
                                  : reason;
}

static int run(void *context, struct job *job, struct error *error) {
    struct request *request = context;
    request->job = job;
    request->error = error;
    int status = request->run(request);
    counter_add(request->counters, COUNTER_TIMED_OUT, status == -ETIMEDOUT && job_is_committed(job));
    if (status < 0 && request->dialect->append_error)
        request->dialect->append_error(request, explain(status, error->text));
    if (status == 0 || job_is_committed(job))
        job_write(job, buffer_span(&request->out), false);
    answer_free(request->answer);
    search_session_close(&request->session);
    buffer_free(&request->out);
    return status;
}

static void fail(void *context, struct http_exchange *exchange, int status, const char *reason) {
    struct request *request = context;
    bool is_wrong = status == -EINVAL || status == -E2BIG,
         may_pass = status == -ETIMEDOUT || status == -EBUSY || status == -ESHUTDOWN;
    counter_add(request->counters, COUNTER_BUSY, status == -EBUSY);
    counter_add(request->counters, COUNTER_TIMED_OUT, status == -ETIMEDOUT);
    request->dialect->refuse(exchange, is_wrong ? 400 : may_pass ? 503 : 500, explain(status, reason));
}

static void release(void *context) {
    struct request *request = context;
    VECTOR_FREE(&request->arguments);
    arena_free(&request->arena);
    free(request);
}

static int prepare(struct request *request, const struct http_exchange *exchange) {
    int64_t timeout = request->timeout;
    if (exchange->body.size > FORM_MAX_SIZE)
        return error_set(request->error, -EINVAL, "the form is larger than %zu bytes", FORM_MAX_SIZE);
    if (exchange->body.size &&
        !span_equal_caseless(http_media_type(exchange), SPAN("application/x-www-form-urlencoded")))
        return error_set(request->error, -EINVAL,
                         "send the arguments in the URL, or as application/x-www-form-urlencoded");
    read_arguments(request, buffer_span(&exchange->body));
    read_arguments(request, exchange->query);
    if (request->arguments.count > MAX_ARGUMENTS)
        return error_set(request->error, -EINVAL, "there are more than %d arguments", MAX_ARGUMENTS);
    struct span text = request_argument(request, "timeout");
    if (text.size && ((!number_parse_seconds(text, &timeout) && !logsql_parse_duration(text, &timeout)) || timeout < 0))
        return request_refuse_argument(request, "timeout", "a duration, such as 10s");
    request->timeout = timeout ? MIN(MAX(timeout, MILLISECOND), request->timeout) : request->timeout;
    return 0;
}

void request_start(uv_loop_t *loop, struct job_queue *queue, struct http_exchange *exchange,
                   const struct request *model) {
    struct request *request = memory_zeroed(sizeof *request);
    struct error error;
    *request = *model;
    request->error = &error;
    int status = prepare(request, exchange);
    request->error = NULL;
    if (status == 0) {
        job_start(&(struct job_settings){ loop, queue, exchange, request->timeout, request, run, fail, release });
        return;
    }
    fail(request, exchange, status, error.text);
    release(request);
}

int request_open(struct request *request) {
    ASSERT(thread_is(THREAD_QUERY));
    counter_add(request->counters, COUNTER_QUERIES, 1);
    struct pipeline *pipeline = &request->session.query.pipeline;
    pipeline->memory_limit = request->memory_limit;
    pipeline->cancelled = job_cancelled(request->job);
    return search_session_open(&request->session, request->data_dir, NULL, request->error);
}

void request_begin(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context) {
    request->answer = answer_new(&(struct answer_settings){
        &request->session.query, search_session_scope(&request->session), texts, emit, context });
}

int request_answer(struct request *request, unsigned texts, int (*emit)(void *context, const struct hit *row),
                   void *context) {
    int status = request_open(request);
    if (status < 0)
        return status;
    request_begin(request, texts, emit, context);
    status = answer_run(request->answer, data_dir_visible_serial(&request->session.dir), request->error);
    return status < 0 ? status : answer_finish(request->answer, request->error);
}

int request_flush(struct request *request) {
    if (request->out.size < FLUSH_SIZE)
        return 0;
    int status = job_await_room(request->job, TIME_NEVER);
    if (status < 0)
        return status;
    job_write(request->job, buffer_span(&request->out), false);
    request->out.size = 0;
    return 0;
}

int request_demand_exact(struct request *request) {
    const struct pipeline *pipeline = &request->session.query.pipeline;
    const char *last = NULL;
    for (const char *notice; (notice = answer_take_notice(request->answer)); last = notice)
        job_add_header(request->job, "Logyard-Notice", span_of(notice));
    if (pipeline->other_shortfall)
        return error_set(request->error, -E2BIG, "the answer would not be exact: %s", pipeline->other_shortfall);
    if (pipeline->memory_shortfall)
        return error_set(request->error, -E2BIG, "the answer would not be exact: %s (see api.query_memory)",
                         pipeline->memory_shortfall);
    return last && answer_report(request->answer)->damaged && job_is_committed(request->job)
               ? error_set(request->error, -EIO, "%s", last)
               : 0;
}
