/*
 * Tells the operator what goes wrong with an output, in the log and for `status`, without flooding either. A sender
 * owns its reporter and calls it on the sending thread. Other threads may call only reporter_trouble.
 */
#pragma once

#include "core/base/log.h"
#include "core/base/thread.h"
#include "outputs/destination.h"

/* The output's latest error, as `logyard status` shows it. */
struct trouble {
    bool is_current; /* the output is still waiting because of this error */
    int64_t time;    /* on the wall clock; 0 if there has been none */
    char text[400];
};

/* Refused records, and the range that they lie in. */
struct refusals {
    uint64_t count;
    struct record_id first, last;
    bool is_upper_bound; /* The destination may have kept some of them. */
    bool has_others;     /* The range also holds records that were not refused. */
};

struct reporter {
    const struct destination *destination;
    struct monitor monitor; /* guards `trouble` against the other threads */
    struct trouble trouble;
    struct log_limit failure_limit, remark_limit;
    bool is_for_replay; /* The records were not chosen by the output's filter. */
    bool owes_recovery; /* A failure was logged, so the recovery is to be logged too. */
    struct refusals unlogged;
    char unlogged_reason[400];
    int64_t minute_end;
    unsigned logged_this_minute;
};

void reporter_init(struct reporter *reporter, const struct destination *destination);
/* Logs the refusals that were held back, and frees the reporter's lock. */
void reporter_destroy(struct reporter *reporter);

/* Notes that sending fails. The error stays current until reporter_success. */
void reporter_failure(struct reporter *reporter, const char *reason);
void reporter_success(struct reporter *reporter);
/* Logs a warning that the destination gave although it took the records. */
void reporter_remark(struct reporter *reporter, const char *text);
/*
 * Logs refused records, with the command that sends them again. Past a few messages in a minute, refusals are held back
 * and summed up.
 */
void reporter_refusal(struct reporter *reporter, struct refusals refusals, const char *reason);
/* Logs the refusals that were held back if it may now. Returns when to call it again, or TIME_NEVER. */
int64_t reporter_catch_up(struct reporter *reporter);

struct trouble reporter_trouble(struct reporter *reporter);
