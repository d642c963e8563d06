/*
 * A pure parser that splits a syslog message into slices of itself. It takes RFC 5424 and the looser forms that devices
 * send, and never fails.
 */
#pragma once

#include "core/text/time/civil.h"

struct syslog_message {
    unsigned priority; /* user.notice if the message has none */
    bool has_priority;
    int64_t time;                      /* or TIME_UNKNOWN */
    struct span host, app, pid, msgid; /* empty if absent */
    struct span structured_data;       /* well-formed elements */
    struct span text;                  /* without the header, and without any line end or NUL after it */
};

/* `is_local` says that the message came over a unix socket, where the short form has no host name. */
struct syslog_message syslog_parse(struct span raw, const struct time_context *context, bool is_local);

/* Appends an attribute "<id>.<name>" for each parameter, stopping once `attrs` is larger than `limit`. */
void syslog_append_parameters(struct span structured_data, size_t limit, struct buffer *attrs, struct buffer *scratch);
