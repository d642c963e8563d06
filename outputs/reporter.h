/* Tells the operator what goes wrong with an output, in the log and for `status`, without flooding either. */
#pragma once

#include "core/base/log.h"
#include "core/base/thread.h"
#include "outputs/destination.h"

struct trouble {
    bool is_current; /* the output is waiting because of it */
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

/* For one thread, but for reporter_trouble. */
struct reporter {
    const struct destination *destination;
    struct monitor monitor; /* guards `trouble` against the other threads */
    struct trouble trouble;
    struct log_limit failure_limit, remark_limit;
    bool is_for_replay; /* The records were not chosen by the output's filter. */
    bool owes_recovery;
    struct refusals unlogged;
    char unlogged_reason[400];
    int64_t minute_end;
    unsigned logged_this_minute;
};

void reporter_init(struct reporter *reporter, const struct destination *destination);
/* Tells what is still unlogged. */
void reporter_destroy(struct reporter *reporter);

void reporter_failure(struct reporter *reporter, const char *reason);
void reporter_success(struct reporter *reporter);
/* The destination took the records, and had this to say. */
void reporter_remark(struct reporter *reporter, const char *text);
/*
 * Logs the refusals with the command that sends them again. Past a few in a minute they are summed up, at the time that
 * reporter_catch_up returns.
 */
void reporter_refusal(struct reporter *reporter, struct refusals refusals, const char *reason);
int64_t reporter_catch_up(struct reporter *reporter);

struct trouble reporter_trouble(struct reporter *reporter);
