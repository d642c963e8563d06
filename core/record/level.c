#include "core/record/level.h"

#include "core/base/memory.h"

const char *level_name(enum level level) {
    static const char *const names[LEVEL_COUNT] = { "", "trace", "debug", "info", "warn", "error" };
    return names[level];
}

enum level level_from_word(struct span word) {
    /* The names are grouped by size, so that most words meet one or two, which their first letter tells apart. */
    static const struct {
        const char *name;
        enum level level;
    } names[][8] = {
        [3] = { { "err", LEVEL_ERROR } },
        [4] = { { "info", LEVEL_INFO }, { "warn", LEVEL_WARN }, { "crit", LEVEL_ERROR } },
        [5] = { { "debug", LEVEL_DEBUG },
                { "error", LEVEL_ERROR },
                { "trace", LEVEL_TRACE },
                { "fatal", LEVEL_ERROR },
                { "alert", LEVEL_ERROR },
                { "emerg", LEVEL_ERROR },
                { "panic", LEVEL_ERROR } },
        [6] = { { "notice", LEVEL_INFO }, { "severe", LEVEL_ERROR } },
        [7] = { { "warning", LEVEL_WARN }, { "verbose", LEVEL_TRACE } },
        [8] = { { "critical", LEVEL_ERROR } },
        [9] = { { "emergency", LEVEL_ERROR } },
        [11] = { { "information", LEVEL_INFO } },
        [13] = { { "informational", LEVEL_INFO } },
    };
    for (size_t i = 0; word.size < COUNT_OF(names) && names[word.size][i].name; i++)
        if (names[word.size][i].name[0] == (word.data[0] | 0x20) &&
            span_equal_caseless(word, (struct span){ names[word.size][i].name, word.size }))
            return names[word.size][i].level;
    return LEVEL_UNKNOWN;
}

enum level level_from_syslog(unsigned severity) {
    return severity <= 3 ? LEVEL_ERROR : severity == 4 ? LEVEL_WARN : severity <= 6 ? LEVEL_INFO : LEVEL_DEBUG;
}

enum level level_from_otlp(int severity_number) {
    if (severity_number < 1 || severity_number > 24)
        return LEVEL_UNKNOWN;
    return severity_number > 16 ? LEVEL_ERROR : (enum level)(LEVEL_TRACE + (severity_number - 1) / 4);
}
