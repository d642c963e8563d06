/*
 * Turns syslog messages into the records of a batch, whatever carried them. The sockets of one input share a batcher on
 * the loop. The batcher owns the batch until syslog_batcher_take.
 */
#pragma once

#include "inputs/input.h"

#define SYSLOG_CACHED_SOURCES 64

/* The attributes that were packed for one sender, priority, host, app and msgid. */
struct syslog_source {
    const char *peer;
    unsigned priority;
    struct span host, app, msgid, attrs;
};

/* The owner sets `sink`; the rest starts zeroed. */
struct syslog_batcher {
    struct batch_sink *sink;
    struct batch *batch;
    struct span peer; /* the batch's copy of the latest sender's address */
    struct syslog_source sources[SYSLOG_CACHED_SOURCES];
    struct buffer attrs, scratch;
    char local_host[256];
};

/* Parses a copy of `raw`, and adds its record. `peer` is empty for a unix socket. */
void syslog_batcher_add(struct syslog_batcher *batcher, const char *peer, struct span raw, bool truncated);
/* Hands over the batch of the records that were added since the last call, or NULL if there are none. */
struct batch *syslog_batcher_take(struct syslog_batcher *batcher);
void syslog_batcher_free(struct syslog_batcher *batcher);
