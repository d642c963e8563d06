/*
 * Cuts a stream into syslog messages (RFC 6587). Each frame may be octet-counted or end in a line feed, or in a NUL
 * that the next message follows. An oversize frame is cut, and the rest of it skipped exactly. A connection owns its
 * framer, which does no I/O.
 */
#pragma once

#include "core/base/buffer.h"

enum syslog_framing { FRAMING_AUTO, FRAMING_LINES, FRAMING_COUNTED };

/* The owner sets the first four members; the rest starts zeroed. */
struct syslog_framer {
    enum syslog_framing framing;
    size_t max_size;
    void (*emit)(void *context, struct span frame, bool truncated); /* `frame` lasts only for the call */
    void *context;

    struct buffer carry; /* an unfinished frame */
    size_t searched;     /* how much of `carry` is known to hold no terminator */
    uint64_t bytes_to_skip;
    bool skips_line;
};

void syslog_framer_feed(struct syslog_framer *framer, struct span bytes);
/* Whether the unfinished frame ends in a NUL, and so is finished unless more comes soon. */
bool syslog_framer_may_be_whole(const struct syslog_framer *framer);
/* Emits the unfinished frame as it is: at the end of the stream, or after a pause if it may be whole. */
void syslog_framer_flush(struct syslog_framer *framer);
/* Emits the unfinished frame as truncated and skips its rest, to free its memory. */
void syslog_framer_cut(struct syslog_framer *framer);
