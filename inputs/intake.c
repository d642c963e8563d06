#include "inputs/intake.h"

#include <inttypes.h>

#include "core/base/thread.h"
#include "inputs/sender_log.h"

#define MAX_DECODING 2
/* A request that may unpack to much is decoded alone. */
#define SMALL_BODY_SIZE MIB
/* A body this small takes about as long to decode as to hand to another thread and back. */
#define INSTANT_BODY_SIZE (256 * KIB)
/* A job waits this long for room, so that it is answered before a client's usual ten seconds run out. */
#define MAX_WAIT (5 * SECOND)

struct intake {
    struct batch_sink *sink;
    struct intake_job *first, *last;
    size_t decoding; /* how many of the MAX_DECODING slots are taken */
    size_t syncing;  /* how many jobs wait for their sync */
    struct budget_waiter waiter;
    uv_timer_t timer;
    struct sender_log refusals, repairs;
    void (*on_closed)(void *owner);
    void *owner;
};

static size_t slots_for(const struct intake_job *job) {
    return job->compression != COMPRESSION_NONE || job->may_expand || job->body.size > SMALL_BODY_SIZE ? MAX_DECODING
                                                                                                       : 1;
}

static void defer(struct intake_job *job, const char *reason) {
    error_format(&job->decoding.error, "the records were not stored: %s; retry later", reason);
    intake_note_refusal(job->intake, job->peer, INTAKE_DEFERRED, job->decoding.error.text);
    job->answer(job, INTAKE_RETRY_LATER);
}

int intake_refuse_unpacked(struct intake_job *job) {
    return error_set(&job->decoding.error, -EFBIG, DECODING_UNPACKS_TOO_LARGE,
                     budget_describe_request_limit(job->sink->budget, job->sink->max_request_size).text);
}

static void decode(uv_work_t *work) {
    struct intake_job *job = work->data;
    SCOPED_BUFFER struct buffer unpacked = { 0 };
    size_t limit = job->sink->max_request_size;
    bool is_packed = job->compression != COMPRESSION_NONE && job->body.size;
    job->status = is_packed ? decompress_all(job->compression, job->body, limit, &unpacked) : 0;
    if (job->status == -EFBIG)
        intake_refuse_unpacked(job);
    else if (job->status < 0)
        error_format(&job->decoding.error, "the body is not valid %s, or is cut short",
                     job->compression == COMPRESSION_GZIP   ? "gzip"
                     : job->compression == COMPRESSION_ZSTD ? "zstd"
                                                            : "deflate");
    else if ((job->status = job->decode(job, is_packed ? buffer_span(&unpacked) : job->body)) == -E2BIG)
        error_format(&job->decoding.error, DECODING_OUTGROWS_MEMORY);
    else if (job->status == 0)
        job->status = decoding_finish(&job->decoding);
}

static void advance(struct intake *intake);

/* Ends a sender's wait: the writer has synced the job's batch, or has failed to. */
static void on_synced(void *context, int status) {
    struct intake_job *job = context;
    struct intake *intake = job->intake;
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(intake->syncing > 0);
    if (status < 0)
        defer(job, batch_describe_failure(status));
    else
        job->answer(job, INTAKE_STORED);
    if (!--intake->syncing && intake->on_closed)
        advance(intake);
}

static void report_repairs(struct intake_job *job) {
    struct decoding *decoding = &job->decoding;
    counter_add(&job->sink->counters, COUNTER_REPAIRED, decoding->repaired);
    sender_log_warn(&job->intake->repairs, job->sink, job->peer,
                    "had odd records, which were kept as well as they could be", decoding->oddity);
    if (!decoding->error.text[0])
        error_format(&decoding->error, "all records were stored, but %" PRIu64 " had to be repaired; in the first, %s",
                     decoding->repaired, decoding->oddity);
}

static enum intake_outcome outcome_of(int status) {
    return status == 0                            ? INTAKE_STORED
           : status == -ENOMSG                    ? INTAKE_NO_RECORD
           : status == -EFBIG || status == -E2BIG ? INTAKE_TOO_LARGE
                                                  : INTAKE_MALFORMED;
}

/* Submits a decoded job's batch. Unless the job skips the sync, its sender now waits for on_synced. */
static void store(struct intake_job *job) {
    struct batch_sink *sink = job->sink;
    struct batch *batch = job->decoding.batch;
    if (job->status < 0 || !batch->records.count) {
        batch_free(batch);
        if (job->status < 0)
            intake_note_refusal(job->intake, job->peer, INTAKE_REJECTED, job->decoding.error.text);
        job->answer(job, outcome_of(job->status));
        return;
    }
    if (job->decoding.repaired)
        report_repairs(job);
    batch->on_synced = job->skips_sync ? NULL : on_synced;
    batch->context = job;
    job->intake->syncing += !job->skips_sync;
    sink->submit(sink, batch);
    if (job->skips_sync)
        job->answer(job, INTAKE_STORED);
}

static void on_timer_closed(uv_handle_t *timer) {
    struct intake intake = *(struct intake *)timer->data;
    free(timer->data);
    intake.on_closed(intake.owner);
}

static struct intake_job *take_job(struct intake *intake) {
    struct intake_job *job = intake->first;
    intake->first = job->next;
    return job;
}

static void on_decoded(uv_work_t *work, int status) {
    struct intake_job *job = work->data;
    struct intake *intake = job->intake;
    (void)status;
    ASSERT(intake->decoding >= slots_for(job));
    intake->decoding -= slots_for(job);
    store(job);
    advance(intake);
}

static void start_decoding(struct intake_job *job) {
    const struct batch_sink *sink = job->sink;
    job->decoding = (struct decoding){ .batch = batch_new(),
                                       .input_attrs = sink->attrs,
                                       .zone = sink->zone,
                                       .batch_limit = sink->budget->limit / 4 * 3,
                                       .max_attrs_size = MAX(sink->max_record_size, MIB) };
    if (slots_for(job) == 1 && job->body.size <= INSTANT_BODY_SIZE) {
        decode(&job->work);
        store(job);
    } else {
        job->intake->decoding += slots_for(job);
        uv_queue_work(job->sink->loop, &job->work, decode, on_decoded);
    }
}

static void on_timer(uv_timer_t *timer) {
    advance(timer->data);
}

static void advance(struct intake *intake) {
    struct batch_sink *sink = intake->sink;
    while (intake->first) {
        const char *stall = intake->on_closed ? "the input is closing" : sink->stall(sink);
        if (!intake->first->waits_for_room && (stall || clock_steady() - intake->first->queued > MAX_WAIT)) {
            defer(take_job(intake), stall ? stall : "the agent is behind with writing");
        } else if (intake->decoding + slots_for(intake->first) > MAX_DECODING) {
            break;
        } else if (!budget_admits(sink->budget) && !intake->on_closed) {
            budget_wait(sink->budget, &intake->waiter);
            break;
        } else {
            start_decoding(take_job(intake));
        }
    }
    if (intake->first)
        uv_timer_start(&intake->timer, on_timer, 250, 0);
    else if (intake->on_closed && !intake->decoding && !intake->syncing &&
             !uv_is_closing((uv_handle_t *)&intake->timer))
        uv_close((uv_handle_t *)&intake->timer, on_timer_closed);
}

static void on_room(struct budget_waiter *waiter) {
    advance(CONTAINER_OF(waiter, struct intake, waiter));
}

struct intake *intake_new(struct batch_sink *sink) {
    ASSERT(thread_is(THREAD_MAIN));
    struct intake *intake = memory_zeroed(sizeof *intake);
    intake->sink = sink;
    intake->waiter.resume = on_room;
    uv_timer_init(sink->loop, &intake->timer);
    intake->timer.data = intake;
    return intake;
}

void intake_submit(struct intake *intake, struct intake_job *job) {
    ASSERT(thread_is(THREAD_MAIN));
    job->sink = intake->sink;
    job->intake = intake;
    job->next = NULL;
    job->work.data = job;
    job->queued = clock_steady();
    *(intake->first ? &intake->last->next : &intake->first) = job;
    intake->last = job;
    advance(intake);
}

void intake_note_refusal(struct intake *intake, const char *peer, enum intake_refusal refusal, const char *reason) {
    ASSERT(thread_is(THREAD_MAIN));
    if (refusal != INTAKE_MISDIRECTED)
        counter_add(&intake->sink->counters, refusal == INTAKE_DEFERRED ? COUNTER_DEFERRED : COUNTER_REJECTED, 1);
    sender_log_warn(&intake->refusals, intake->sink, peer, refusal == INTAKE_DEFERRED ? "was deferred" : "was refused",
                    reason);
}

void intake_close(struct intake *intake, void (*on_closed)(void *owner), void *owner) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!intake->on_closed);
    intake->on_closed = on_closed;
    intake->owner = owner;
    budget_cancel(&intake->waiter);
    advance(intake);
}
