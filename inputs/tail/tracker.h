/*
 * Follows the files that an input's patterns lead to. It blocks on the disk, so it runs off the loop, one turn at a
 * time; it knows nothing of libuv, and a test can drive it directly.
 */
#pragma once

#include "inputs/input.h"
#include "inputs/lines/line_reader.h"

enum tail_start { START_BEGINNING, START_END };

struct tail_config {
    struct line_config lines;
    string_list paths, exclude;
    bool takes_leftovers;
    int start;
    int64_t ignore_older, poll_interval, line_timeout, multiline_timeout, rotate_wait;
    uint64_t max_pinned;
};

struct tail_turn {
    /* What the caller asks for. */
    bool scans;          /* look for files that have come, gone or changed */
    bool may_read;       /* there is room for records */
    string_list changed; /* paths that are reported to have changed */

    /* What it gets. */
    struct batch *batch;     /* NULL if there is neither a record nor a position */
    bool has_scanned;        /* if so: */
    string_list directories; /* the directories to watch, sorted */
    bool has_backlog;        /* another turn has work at once, given room */
    int64_t next_turn;       /* on the steady clock: when a timeout falls due */
};

struct tracker;

struct tracker *tracker_new(struct batch_sink *sink);
/* Before the first turn, and between turns when the settings, the sink's constants or the positions have changed. */
void tracker_configure(struct tracker *tracker, const struct tail_config *config);
void tracker_take_turn(struct tracker *tracker, struct tail_turn *turn);
void tracker_free(struct tracker *tracker);
