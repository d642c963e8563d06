/*
 * Follows the files that an input's patterns lead to. It works in *turns*: each may scan for files that have come, gone
 * or changed (scan.h), then reads (reader.h), and gives one batch of records and positions. A turn blocks on the disk,
 * so it runs off the loop, and never beside another call. The tracker knows neither libuv nor the clock, so a test can
 * drive it directly.
 */
#pragma once

#include "inputs/input.h"
#include "inputs/tail/config.h"

struct tail_turn {
    /* What the caller gives. */
    int64_t now, wall_time; /* the first is on the steady clock */
    bool scans;
    bool may_read;       /* there is room for records */
    string_list changed; /* paths that are reported to have changed */

    /* What the caller gets, and then owns. */
    struct batch *batch;     /* NULL if there is neither a record nor a position */
    bool has_scanned;        /* the next two are set only if so */
    string_list directories; /* the directories to watch, sorted */
    string_list notes;       /* what `logyard status` should say of single paths */
    bool has_backlog;        /* another turn has work at once, given room */
    int64_t next_turn;       /* on the steady clock: when a timeout falls due */
};

struct tracker;

/* The sink must outlive the tracker. */
struct tracker *tracker_new(struct batch_sink *sink);
/* Call it before the first turn, and again when the settings, the sink's constants or the positions have changed. */
void tracker_configure(struct tracker *tracker, const struct tail_config *config);
void tracker_take_turn(struct tracker *tracker, struct tail_turn *turn);
void tracker_free(struct tracker *tracker);
