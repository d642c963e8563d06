#include "core/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/file.h"
#include "core/utf8.h"

__attribute__((format(printf, 2, 0))) static void say(const char *label, const char *format, va_list arguments) {
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    SCOPED_BUFFER struct buffer line = { 0 };
    buffer_format(&line, "logyard: %s", label);
    /* Only an indented line may follow, so that quoted text cannot pose as a message of its own. */
    for (struct span rest = span_of(text); rest.size;) {
        utf8_append_printable(&line, span_split(&rest, '\n'), false);
        if (rest.size)
            buffer_append(&line, rest.data[0] == ' ' ? SPAN("\n") : SPAN("\\n"));
    }
    buffer_push(&line, '\n');
    file_write_all(STDERR_FILENO, buffer_span(&line));
}

void log_info(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say("warning: ", format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say("error: ", format, arguments);
    va_end(arguments);
}

bool log_limit_allows(struct log_limit *limit) {
    int64_t now = clock_steady();
    if (now < limit->quiet_until)
        return false;
    limit->quiet_until = now + MINUTE;
    return true;
}
