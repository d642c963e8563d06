/*
 * The program's own messages, which go to stderr and to any listeners. Any thread may log. Control characters are
 * escaped, so quoted text cannot steer a terminal.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* No value is 0, as the earliest messages are kept as strings that begin with one. */
enum log_severity { SEVERITY_INFO = 1, SEVERITY_WARNING, SEVERITY_ERROR };

__attribute__((format(printf, 1, 2))) void log_info(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_warning(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_error(const char *format, ...);

struct log_listener {
    /* Is called on the thread that logs, one message at a time. It must not log. */
    void (*hear)(struct log_listener *listener, enum log_severity severity, struct span text);
    struct log_listener *next;
};

/*
 * The caller owns `listener`. The first listener ever added also hears the messages from the start of the process, as
 * far as they fit in a few KiB.
 */
void log_add_listener(struct log_listener *listener);
void log_remove_listener(struct log_listener *listener);

/* Keeps one kind of message to one a minute. It starts zeroed and belongs to one thread. */
struct log_limit {
    int64_t quiet_until;
};

bool log_limit_allows(struct log_limit *limit);
