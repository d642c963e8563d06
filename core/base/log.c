#include "core/base/log.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/assert.h"
#include "core/base/clock.h"
#include "core/base/file.h"
#include "core/base/utf8.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* protects the four variables below */
static struct log_listener *listeners;
static char earliest[8192]; /* each message as its severity, its text and a NUL */
static size_t earliest_size;
static bool has_had_listener;

static void tell_listeners(enum log_severity severity, struct span text) {
    pthread_mutex_lock(&lock);
    if (!has_had_listener && earliest_size + text.size + 2 <= sizeof earliest) {
        earliest[earliest_size] = (char)severity;
        memcpy(earliest + earliest_size + 1, text.data, text.size);
        earliest_size += text.size + 2;
    }
    for (struct log_listener *listener = listeners; listener; listener = listener->next)
        listener->hear(listener, severity, text);
    pthread_mutex_unlock(&lock);
}

void log_add_listener(struct log_listener *listener) {
    pthread_mutex_lock(&lock);
    for (struct span rest = { earliest, earliest_size }; rest.size;) {
        struct span message = span_split(&rest, 0);
        listener->hear(listener, (enum log_severity)message.data[0], span_skip(message, 1));
    }
    earliest_size = 0;
    has_had_listener = true;
    listener->next = listeners;
    listeners = listener;
    pthread_mutex_unlock(&lock);
}

void log_remove_listener(struct log_listener *listener) {
    pthread_mutex_lock(&lock);
    struct log_listener **link = &listeners;
    while (*link && *link != listener)
        link = &(*link)->next;
    ASSERT(*link);
    *link = listener->next;
    pthread_mutex_unlock(&lock);
}

/* The journal takes a line's priority from a prefix. systemd names its stream, as a child may have another stderr. */
static struct span journal_prefix(enum log_severity severity) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat info;
    if (severity == SEVERITY_INFO || !stream || fstat(STDERR_FILENO, &info) < 0)
        return SPAN("");
    SCOPED_MEMORY char *own = memory_format("%ju:%ju", (uintmax_t)info.st_dev, (uintmax_t)info.st_ino);
    return strcmp(stream, own) != 0 ? SPAN("") : severity == SEVERITY_ERROR ? SPAN("<3>") : SPAN("<4>");
}

__attribute__((format(printf, 2, 0))) static void say(enum log_severity severity, const char *format,
                                                      va_list arguments) {
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    SCOPED_BUFFER struct buffer line = { 0 };
    struct span prefix = journal_prefix(severity);
    buffer_format(&line, "%.*slogyard: %s", SPAN_FORMAT(prefix),
                  severity == SEVERITY_ERROR     ? "error: "
                  : severity == SEVERITY_WARNING ? "warning: "
                                                 : "");
    /* Only an indented line may follow, so that quoted text cannot pose as a message of its own. */
    for (struct span rest = span_of(text); rest.size;) {
        utf8_append_printable(&line, span_split(&rest, '\n'), false);
        if (span_at(rest, 0) == ' ')
            buffer_format(&line, "\n%.*s", SPAN_FORMAT(prefix));
        else if (rest.size)
            buffer_append(&line, SPAN("\\n"));
    }
    buffer_push(&line, '\n');
    file_write_all(STDERR_FILENO, buffer_span(&line));
    tell_listeners(severity, span_of(text));
}

void log_info(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(SEVERITY_INFO, format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(SEVERITY_WARNING, format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(SEVERITY_ERROR, format, arguments);
    va_end(arguments);
}

bool log_limit_allows(struct log_limit *limit) {
    int64_t now = clock_steady();
    if (now < limit->quiet_until)
        return false;
    limit->quiet_until = now + MINUTE;
    return true;
}
