/*
 * Writes the header of a syslog message, on the sending thread. Whatever a record holds, each part stays within its own
 * field. Both formats are appended to the destination's entry, and end with the space before the text.
 */
#pragma once

#include "outputs/destination.h"

/* The destination's state: the parameters that the last record's shared attributes became. */
struct syslog_memo {
    struct buffer source_attrs, parameters;
};

void syslog_memo_free(void *state);

/*
 * A sound header that came with the record is kept, and so is its structured data. The other attributes, and `ref`
 * unless that is empty, go into an element of logyard's. Returns false if that did not fit into `limit` bytes.
 */
bool syslog_append_rfc5424(struct destination *destination, const struct record *record, struct span ref, size_t limit);
/* Writes the time in the host's time zone, as RFC 3164 has no field for a zone. */
void syslog_append_rfc3164(struct destination *destination, const struct record *record);
