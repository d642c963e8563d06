/* The header of a syslog message. Whatever a record holds, each part stays within its own field. */
#pragma once

#include "core/record_origin.h"

/* Both end with the space before the text. `origin` has a host. */

/*
 * Structured data that came with the record is kept. Its other attributes, and `ref` unless that is empty, go into an
 * element of logyard's. Returns false if some did not fit into a header of `limit` bytes.
 */
bool syslog_append_rfc5424(struct buffer *out, const struct record *record, const struct record_origin *origin,
                           struct span ref, size_t limit);
/* In the host's time zone. */
void syslog_append_rfc3164(struct buffer *out, const struct record *record, const struct record_origin *origin);
