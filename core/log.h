/* The program's own messages, on stderr. Any thread may call these; what they quote cannot steer a terminal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

__attribute__((format(printf, 1, 2))) void log_info(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_warning(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_error(const char *format, ...);

/* Keeps one kind of message to one a minute. It starts zeroed and belongs to one thread. */
struct log_limit {
    int64_t quiet_until;
};

bool log_limit_allows(struct log_limit *limit);
