/*
 * The intake is where a request waits until its records are safe. Each request becomes a job, which takes these steps:
 *
 *   1. It waits in line until the memory budget has room.
 *   2. It is unpacked and decoded into a batch: on the loop if it is small, and otherwise on libuv's pool.
 *   3. The batch is submitted with `on_synced` set. Here the sender waits, while the writer appends and syncs.
 *   4. `on_synced` runs on the loop, and calls the job's `answer`, which replies to the sender.
 *
 * Jobs start in order, and only a few are decoded at a time, which bounds the memory that decoding uses. An input owns
 * its intake and calls it on the loop. The caller owns each job, and keeps it and its body alive until the answer.
 */
#pragma once

#include "core/text/decompress.h"
#include "inputs/decoding.h"
#include "inputs/input.h"

enum intake_outcome { INTAKE_STORED, INTAKE_NO_RECORD, INTAKE_MALFORMED, INTAKE_TOO_LARGE, INTAKE_RETRY_LATER };

enum intake_refusal {
    INTAKE_REJECTED,    /* the request is refused for good */
    INTAKE_DEFERRED,    /* the sender is told to retry */
    INTAKE_MISDIRECTED, /* the path takes no logs, so the request is logged but not counted */
};

/* The caller embeds a job in its own request, and sets the members from `peer` to `answer`. */
struct intake_job {
    const char *peer; /* the sender's address, which must last until the answer */
    struct span body;
    enum compression compression;
    bool may_expand;     /* `decode` unpacks something itself */
    bool waits_for_room; /* the sender cannot be told to retry, so the job waits however long it takes */
    bool skips_sync;     /* the sender wants no acknowledgement, so step 3 does not wait; `decode` may set this */
    /*
     * Fills `decoding`, on the loop or on libuv's pool. It returns -E2BIG if the batch outgrows its limit, or the
     * result of intake_refuse_unpacked. Any other failure means that the request is malformed.
     */
    int (*decode)(struct intake_job *job, struct span body);
    /*
     * Replies to the sender. It is called once, on the loop, and the job is then the caller's again. The decoding's
     * error says why the records are not stored, or else what was repaired.
     */
    void (*answer)(struct intake_job *job, enum intake_outcome outcome);

    struct batch_sink *sink;
    struct decoding decoding;

    struct intake *intake;
    struct intake_job *next;
    uv_work_t work;
    int status;
    int64_t queued;
};

struct intake *intake_new(struct batch_sink *sink);
/* Queues a job. Its `answer` may be called before this function returns. */
void intake_submit(struct intake *intake, struct intake_job *job);
/* Sets the job's error for a request that unpacks to too much, and returns the status for `decode` to return. */
int intake_refuse_unpacked(struct intake_job *job);
/* Counts and logs a request that is turned away before it becomes a job. */
void intake_note_refusal(struct intake *intake, const char *peer, enum intake_refusal refusal, const char *reason);
/* Turns away the waiting jobs that can be told to retry, and calls `on_closed` once every job has its answer. */
void intake_close(struct intake *intake, void (*on_closed)(void *owner), void *owner);
