/*
 * The time that retention goes by. It is the wall clock, except that a jump forward is believed only gradually: a clock
 * that is wrong for a while must not make a store's records look old enough to delete. The maintenance thread owns the
 * one such clock.
 */
#pragma once

#include <stdint.h>

struct age_clock {
    int64_t time;   /* as last returned */
    int64_t steady; /* the steady clock at that moment */
    int64_t agreed; /* when it last matched the wall clock, also on the steady clock */
};

/* `last_known` is the latest time that the data directory has seen, or 0. */
struct age_clock age_clock_start(int64_t last_known);
int64_t age_clock_now(struct age_clock *clock);
/* The moment on the steady clock at which to look whether `time` has come. */
int64_t age_clock_deadline(const struct age_clock *clock, int64_t time);
