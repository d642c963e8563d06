/* The ways that syslog arrives. */
#pragma once

#include "core/base/log.h"
#include "core/net/stream.h"
#include "inputs/syslog/batcher.h"
#include "inputs/syslog/framer.h"

/* What the transports of one input share. */
struct syslog_shared {
    struct syslog_batcher batcher;
    enum syslog_framing framing;
    bool splits_datagrams;
    struct log_limit unknown_command, wrong_protocol, drops;
    void (*on_closed)(void *shared);
};

struct syslog_datagrams;

/* Takes over `fd`, and once closed calls `on_closed`. UDP cannot wait for room, so it is dropped and counted; a local
 * sender can. */
struct syslog_datagrams *syslog_datagrams_start(struct syslog_shared *shared, int fd, bool is_local);
void syslog_datagrams_close(struct syslog_datagrams *socket);

/* For a listener whose owner is a `struct syslog_shared`. */
extern const struct stream_handler syslog_stream_handler, syslog_relp_handler;
