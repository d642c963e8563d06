#include "inputs/journal/header.h"

#include <errno.h>
#include <unistd.h>

#include "core/base/wire.h"

#define SIGNATURE "LPKSHHRH"
#define STATE_ARCHIVED 2

/* Every version of the format has these fields. */
enum {
    AT_STATE = 16,
    AT_FILE_ID = 24,
    AT_SEQUENCE_ID = 72,
    AT_ENTRIES = 152,
    AT_TAIL_SEQNUM = 160,
    AT_HEAD_SEQNUM = 168,
    AT_HEAD_REALTIME = 184,
    HEADER_SIZE = 208,
};

int journal_header_read(int fd, struct journal_header *out) {
    char bytes[HEADER_SIZE];
    ssize_t size = pread(fd, bytes, sizeof bytes, 0);
    if (size < 0)
        return -errno;
    if (size < HEADER_SIZE || memcmp(bytes, SIGNATURE, strlen(SIGNATURE)) != 0)
        return -EBADMSG;
    *out = (struct journal_header){ .entries = wire_load64(bytes + AT_ENTRIES),
                                    .head = wire_load64(bytes + AT_HEAD_SEQNUM),
                                    .tail = wire_load64(bytes + AT_TAIL_SEQNUM),
                                    .head_realtime = wire_load64(bytes + AT_HEAD_REALTIME),
                                    .is_archived = bytes[AT_STATE] == STATE_ARCHIVED };
    memcpy(out->file.bytes, bytes + AT_FILE_ID, sizeof out->file.bytes);
    memcpy(out->sequence.bytes, bytes + AT_SEQUENCE_ID, sizeof out->sequence.bytes);
    return 0;
}
