/*
 * Reads the header of a journal file, as systemd's "Journal File Format" defines it. libsystemd has no call for that.
 */
#pragma once

#include "inputs/journal/position.h"

struct journal_header {
    struct journal_id file, sequence;
    uint64_t entries;
    uint64_t head, tail; /* Sequence numbers. An empty file has the head 0, and the tail of the file before it. */
    uint64_t head_realtime;
    bool is_archived;
};

/* Returns -EBADMSG if the file does not start with a journal's header. */
int journal_header_read(int fd, struct journal_header *out);
