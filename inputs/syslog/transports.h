/*
 * The transports by which syslog arrives: datagrams, streams and RELP. All run on the loop. Only a RELP sender gets an
 * acknowledgement, so only it waits for a sync, in inputs/syslog/relp.c.
 */
#pragma once

#include "core/base/log.h"
#include "core/net/stream.h"
#include "inputs/syslog/batcher.h"
#include "inputs/syslog/framer.h"

/* What the transports of one input share. The input owns it, and it outlives them. */
struct syslog_shared {
    struct syslog_batcher batcher;
    enum syslog_framing framing;
    bool splits_datagrams;
    struct log_limit unknown_command, wrong_protocol, drops;
    void (*on_closed)(void *shared);
};

struct syslog_datagrams;

/*
 * Starts receiving on `fd`, which it takes over. When memory is short, a local sender is made to wait, while UDP
 * datagrams are dropped and counted.
 */
struct syslog_datagrams *syslog_datagrams_start(struct syslog_shared *shared, int fd, bool is_local);
/* Reads what has arrived already, closes the socket, and then calls the shared `on_closed`. */
void syslog_datagrams_close(struct syslog_datagrams *socket);

/* The handlers for a listener whose owner is a `struct syslog_shared`. */
extern const struct stream_handler syslog_stream_handler, syslog_relp_handler;
