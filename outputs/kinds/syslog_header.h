/* The header of a syslog message. Whatever a record holds, each part stays within its own field. */
#pragma once

#include "outputs/destination.h"

/* The output's state: the parameters that the last record's shared attributes became. */
struct syslog_memo {
    struct buffer source_attrs, parameters;
};

void syslog_memo_free(void *state);

/* Both append to the destination's entry, and end with the space before the text. */

/*
 * A sound header that came with the record is kept, and so is its structured data. The other attributes, and `ref`
 * unless that is empty, go into an element of logyard's. Returns false if that did not fit into `limit` bytes.
 */
bool syslog_append_rfc5424(struct destination *destination, const struct record *record, struct span ref, size_t limit);
/* In the host's time zone. */
void syslog_append_rfc3164(struct destination *destination, const struct record *record);
