/*
 * The path of a request that is answered only once its records are safe: wait for room, unpack and decode,
 * store, sync, answer. Requests take it in order, few at a time, which bounds the memory that decoding uses.
 */
#pragma once

#include "core/text/decompress.h"
#include "inputs/decoding.h"
#include "inputs/input.h"

enum intake_outcome { INTAKE_STORED, INTAKE_NO_RECORD, INTAKE_MALFORMED, INTAKE_TOO_LARGE, INTAKE_RETRY_LATER };

enum intake_refusal {
    INTAKE_REJECTED,    /* for good */
    INTAKE_DEFERRED,    /* its sender is told to retry */
    INTAKE_MISDIRECTED, /* it is not for a path that takes logs, so it is logged but not counted */
};

/* The caller embeds one in its own request, and sets the first group. */
struct intake_job {
    const char *peer; /* it lasts until the answer */
    struct span body;
    enum compression compression;
    bool may_expand;     /* `decode` unpacks something itself */
    bool waits_for_room; /* its sender cannot be told to retry, so it waits for room however long that takes */
    bool skips_sync;     /* no sender waits for it; `decode` may set this */
    /* On any thread; it fills `decoding`. -E2BIG if the batch outgrows its limit; any other failure means malformed. */
    int (*decode)(struct intake_job *job, struct span body);
    /* On the loop, once. The decoding's error says why the records are not stored, or else what was repaired. The job
     * is the caller's again. */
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
void intake_submit(struct intake *intake, struct intake_job *job);
/* For a `decode` that finds the request to unpack to too much: its error, and what it returns. */
int intake_refuse_unpacked(struct intake_job *job);
/* Counts and logs a request that is turned away before it becomes a job. */
void intake_note_refusal(struct intake *intake, const char *peer, enum intake_refusal refusal, const char *reason);
/* Turns away the waiting jobs that can be told to retry, and calls `on_closed` once every job has its answer. */
void intake_close(struct intake *intake, void (*on_closed)(void *owner), void *owner);
