/*
 * What a Loki output knows of the streams that it sends to. A stream is named by its labels, as a JSON object.
 *
 * Loki takes no line that is more than an hour older than the newest of its stream. Such a line goes to that stream's
 * late stream, which has the same labels and logyard_late="1". A late stream may have one of its own, with "2".
 *
 * The list of streams is part of a loki output's state, which the sending thread uses.
 */
#pragma once

#include "core/base/clock.h"
#include "core/base/intern.h"

/* Loki's defaults: how far a line may be behind the newest of its stream, and how far ahead of the clock. */
#define LOKI_WINDOW HOUR
#define LOKI_FUTURE (10 * MINUTE)

struct loki_stream {
    int64_t cutoff;        /* Loki is known to reject lines before this time. */
    int64_t verified_from; /* Loki is known to take lines from this time on; TIME_NEVER at first. */
    int64_t used, taken;   /* when a line was last given to it and last taken, on the steady clock; 0 for never */
    uint32_t depth;        /* the value of logyard_late, or 0 */
    uint32_t late;         /* its late stream's number; 0 until that is needed */

    /* These members are valid only while a request is being put together. */
    uint64_t request;
    int64_t planned_cutoff;
    bool is_doubtful;
};

/* Starts zeroed. Streams are numbered in the order in which they first came up. */
struct loki_streams {
    struct intern labels;
    VECTOR(struct loki_stream) all;
    int64_t next_sweep;
};

/* Returns the number of the stream with these labels, which is added if it is new. */
uint32_t loki_streams_add(struct loki_streams *streams, struct span labels, int64_t now);
/* Returns the number of a stream's late stream, which is added if it is new. */
uint32_t loki_streams_late(struct loki_streams *streams, uint32_t number, int64_t now);
/* Now and then, forgets the streams that Loki has closed as idle. That changes the numbers. */
void loki_streams_sweep(struct loki_streams *streams, int64_t now);
/* Returns how many different values a label has among the streams. */
size_t loki_streams_count_values(const struct loki_streams *streams, struct span name);
void loki_streams_free(struct loki_streams *streams);
