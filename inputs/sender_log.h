/*
 * Warnings about what an input's senders send. A sender may repeat a fault without end, so a warning is not repeated
 * within a minute, and only a few different ones are given in that time. An intake owns its logs, which start zeroed,
 * and uses them on the loop.
 */
#pragma once

#include "inputs/input.h"

#define SENDER_LOG_PER_MINUTE 10

struct sender_log {
    int64_t minute_end;
    size_t count;
    uint64_t hashes[SENDER_LOG_PER_MINUTE]; /* of this minute's warnings */
};

/* Logs "input NAME: a request from PEER `outcome`: `reason`". */
void sender_log_warn(struct sender_log *log, const struct batch_sink *sink, const char *peer, const char *outcome,
                     const char *reason);
