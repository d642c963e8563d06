#include "core/level.h"

#include "core/memory.h"

const char *level_name(enum level level) {
    static const char *const names[LEVEL_COUNT] = { "", "trace", "debug", "info", "warn", "error" };
    return names[level];
}

enum level level_from_word(struct span word) {
    static const struct {
        char word[16];
        enum level level;
    } words[] = {
        { "info", LEVEL_INFO },       { "debug", LEVEL_DEBUG },        { "warn", LEVEL_WARN },
        { "error", LEVEL_ERROR },     { "warning", LEVEL_WARN },       { "trace", LEVEL_TRACE },
        { "notice", LEVEL_INFO },     { "err", LEVEL_ERROR },          { "fatal", LEVEL_ERROR },
        { "critical", LEVEL_ERROR },  { "crit", LEVEL_ERROR },         { "emerg", LEVEL_ERROR },
        { "emergency", LEVEL_ERROR }, { "alert", LEVEL_ERROR },        { "severe", LEVEL_ERROR },
        { "panic", LEVEL_ERROR },     { "informational", LEVEL_INFO }, { "information", LEVEL_INFO },
        { "verbose", LEVEL_TRACE },
    };
    char lower[16] = { 0 };
    if (word.size < 3 || word.size >= sizeof lower)
        return LEVEL_UNKNOWN;
    for (size_t i = 0; i < word.size; i++) {
        if (!ascii_is_letter(word.data[i]))
            return LEVEL_UNKNOWN;
        lower[i] = ascii_lower(word.data[i]);
    }
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!memcmp(words[i].word, lower, sizeof lower))
            return words[i].level;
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
