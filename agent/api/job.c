#include "agent/api/job.h"

#include "core/base/thread.h"
#include "core/base/utf8.h"

#define OUTBOX_SIZE (256 * KIB)
/* How long a client gets to read the end of an answer whose job has been cancelled. */
#define GRACE_MILLISECONDS 1000

struct job {
    struct job_settings settings;
    struct job *next;
    struct http_watcher watcher;
    uv_async_t notice;
    uv_timer_t timer;
    pthread_t thread;
    int open_handles;
    bool is_started, has_begun, is_out_of_time;
    _Atomic int cancelled;

    struct monitor monitor; /* guards the members below */
    const char *content_type;
    struct buffer headers, outbox;
    bool is_committed, is_done;
    int status;
    struct error error;
};

static void *run_thread(void *argument) {
    struct job *job = argument;
    thread_lower_priority();
    int status = job->settings.run(job->settings.context, job, &job->error);
    monitor_lock(&job->monitor);
    job->status = status;
    job->is_done = true;
    monitor_unlock(&job->monitor);
    uv_async_send(&job->notice);
    return NULL;
}

static void start_waiting(struct job_queue *queue) {
    for (struct job *job = queue->jobs; job && queue->running < queue->max_running; job = job->next)
        if (!job->is_started && !job->cancelled) {
            job->is_started = true;
            queue->waiting--;
            queue->running++;
            job->thread = thread_start(THREAD_QUERY, run_thread, job);
        }
}

static void on_handle_closed(uv_handle_t *handle) {
    struct job *job = handle->data;
    struct job_queue *queue = job->settings.queue;
    if (--job->open_handles)
        return;
    struct job **link = &queue->jobs;
    while (*link != job)
        link = &(*link)->next;
    *link = job->next;
    job->settings.release(job->settings.context);
    monitor_destroy(&job->monitor);
    buffer_free(&job->headers);
    buffer_free(&job->outbox);
    free(job);
    if (!queue->jobs && queue->on_empty)
        queue->on_empty(queue->owner);
}

static struct http_response head_of(struct job *job) {
    return (struct http_response){ 200, job->content_type, .headers = buffer_string(&job->headers) };
}

static void finish(struct job *job) {
    ASSERT(job->is_done);
    struct http_exchange *exchange = job->settings.exchange;
    struct job_queue *queue = job->settings.queue;
    if (job->is_started)
        pthread_join(job->thread, NULL);
    size_t *count = job->is_started ? &queue->running : &queue->waiting;
    ASSERT(*count > 0);
    --*count;
    uv_close((uv_handle_t *)&job->notice, on_handle_closed);
    uv_close((uv_handle_t *)&job->timer, on_handle_closed);
    start_waiting(queue);
    struct http_response response = head_of(job);
    response.body = buffer_span(&job->outbox);
    if (job->has_begun)
        http_end(exchange, job->status == 0 && !job->outbox.size);
    else if (job->status == 0)
        http_respond(exchange, &response);
    else
        job->settings.fail(job->settings.context, exchange, job->status, job->error.text);
}

static void pump(struct job *job) {
    struct http_exchange *exchange = job->settings.exchange;
    if (uv_is_closing((uv_handle_t *)&job->notice))
        return;
    monitor_lock(&job->monitor);
    if (job->is_committed && !job->has_begun) {
        struct http_response response = head_of(job);
        http_begin(exchange, &response);
        job->has_begun = true;
    }
    if (job->has_begun && !http_is_backed_up(exchange)) {
        http_send(exchange, buffer_span(&job->outbox));
        job->outbox.size = 0;
        monitor_notify(&job->monitor);
    }
    bool is_done = job->is_done;
    monitor_unlock(&job->monitor);
    /* A job keeps its place in the queue until the client has read everything, which bounds the unsent bytes. */
    if (is_done && (!job->has_begun || job->is_out_of_time || !http_is_backed_up(exchange)))
        finish(job);
}

static void on_grace_over(uv_timer_t *timer) {
    struct job *job = timer->data;
    job->is_out_of_time = true;
    pump(job);
}

static void cancel(struct job *job, int reason) {
    if (uv_is_closing((uv_handle_t *)&job->notice))
        return;
    monitor_lock(&job->monitor);
    if (!job->cancelled) {
        job->cancelled = reason;
        uv_timer_start(&job->timer, on_grace_over, GRACE_MILLISECONDS, 0);
    }
    if (!job->is_started) {
        job->status = job->cancelled;
        job->is_done = true;
    }
    monitor_notify(&job->monitor);
    monitor_unlock(&job->monitor);
    uv_async_send(&job->notice);
}

static void on_notice(uv_async_t *notice) {
    pump(notice->data);
}

static void on_sent(struct http_watcher *watcher) {
    uv_async_send(&CONTAINER_OF(watcher, struct job, watcher)->notice);
}

static void on_gone(struct http_watcher *watcher) {
    cancel(CONTAINER_OF(watcher, struct job, watcher), -ECANCELED);
}

static void on_timeout(uv_timer_t *timer) {
    cancel(timer->data, -ETIMEDOUT);
}

void job_start(const struct job_settings *settings) {
    ASSERT(thread_is(THREAD_MAIN));
    struct job_queue *queue = settings->queue;
    if (queue->on_empty || queue->running + queue->waiting >= queue->max_running + queue->max_waiting) {
        settings->fail(settings->context, settings->exchange, queue->on_empty ? -ESHUTDOWN : -EBUSY, "");
        settings->release(settings->context);
        return;
    }
    struct job *job = memory_zeroed(sizeof *job), **end = &queue->jobs;
    job->settings = *settings;
    job->watcher = (struct http_watcher){ on_sent, on_gone };
    job->open_handles = 2;
    monitor_init(&job->monitor);
    buffer_append(&job->headers, SPAN("Cache-Control: no-store\r\n"));
    uv_async_init(settings->loop, &job->notice, on_notice);
    uv_timer_init(settings->loop, &job->timer);
    job->notice.data = job->timer.data = job;
    if (settings->timeout)
        uv_timer_start(&job->timer, on_timeout, (uint64_t)(settings->timeout / MILLISECOND), 0);
    http_watch(settings->exchange, &job->watcher);
    while (*end)
        end = &(*end)->next;
    *end = job;
    queue->waiting++;
    start_waiting(queue);
}

void job_queue_close(struct job_queue *queue, void (*on_empty)(void *owner), void *owner) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!queue->on_empty);
    queue->on_empty = on_empty;
    queue->owner = owner;
    for (struct job *job = queue->jobs; job; job = job->next)
        cancel(job, -ESHUTDOWN);
    if (!queue->jobs)
        on_empty(owner);
}

const _Atomic int *job_cancelled(const struct job *job) {
    return &job->cancelled;
}

void job_set_content_type(struct job *job, const char *type) {
    ASSERT(thread_is(THREAD_QUERY));
    job->content_type = type; /* The loop reads this only once the job is committed or done. */
}

bool job_is_committed(struct job *job) {
    return job->is_committed; /* No lock is needed, as only the job's thread writes this. */
}

void job_add_header(struct job *job, const char *name, struct span value) {
    ASSERT(thread_is(THREAD_QUERY));
    if (job->is_committed)
        return;
    buffer_format(&job->headers, "%s: ", name);
    utf8_append_printable(&job->headers, value, false);
    buffer_append(&job->headers, SPAN("\r\n"));
}

int job_await_room(struct job *job, int64_t deadline) {
    ASSERT(thread_is(THREAD_QUERY));
    monitor_lock(&job->monitor);
    while (job->outbox.size >= OUTBOX_SIZE && !job->cancelled && clock_steady() < deadline)
        monitor_wait(&job->monitor, deadline);
    int status = job->cancelled ? job->cancelled : job->outbox.size >= OUTBOX_SIZE ? -EAGAIN : 0;
    monitor_unlock(&job->monitor);
    return status;
}

void job_write(struct job *job, struct span bytes, bool is_urgent) {
    ASSERT(thread_is(THREAD_QUERY));
    monitor_lock(&job->monitor);
    buffer_append(&job->outbox, bytes);
    job->is_committed |= is_urgent || job->outbox.size >= OUTBOX_SIZE;
    monitor_unlock(&job->monitor);
    if (job->is_committed)
        uv_async_send(&job->notice);
}

int job_sleep(struct job *job, int64_t duration) {
    ASSERT(thread_is(THREAD_QUERY));
    int64_t deadline = clock_steady() + duration;
    monitor_lock(&job->monitor);
    while (!job->cancelled && clock_steady() < deadline)
        monitor_wait(&job->monitor, deadline);
    monitor_unlock(&job->monitor);
    return job->cancelled;
}
