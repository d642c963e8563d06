/* Turns syslog messages into the records of a batch, whatever carried them. */
#pragma once

#include "inputs/input.h"

#define SYSLOG_CACHED_SOURCES 64

/* The attributes that were packed for one sender, priority, host, app and msgid. */
struct syslog_source {
    const char *peer;
    unsigned priority;
    struct span host, app, msgid, attrs;
};

/* Set `sink`; the rest starts zeroed. */
struct syslog_batcher {
    struct batch_sink *sink;
    struct batch *batch;
    struct span peer; /* the batch's copy of the latest one */
    struct syslog_source sources[SYSLOG_CACHED_SOURCES];
    struct buffer attrs, scratch;
    char local_host[256];
};

/* Copies `raw`. `peer` is empty for a unix socket. */
void syslog_batcher_add(struct syslog_batcher *batcher, const char *peer, struct span raw, bool truncated);
/* The records since the last call, or NULL. */
struct batch *syslog_batcher_take(struct syslog_batcher *batcher);
void syslog_batcher_free(struct syslog_batcher *batcher);
