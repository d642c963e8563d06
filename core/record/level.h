/* The five levels, and the other spellings that map to them. */
#pragma once

#include "core/base/span.h"

/* The levels in order of rank. Their values are stored in chunks, so they cannot change. */
enum level { LEVEL_UNKNOWN, LEVEL_TRACE, LEVEL_DEBUG, LEVEL_INFO, LEVEL_WARN, LEVEL_ERROR, LEVEL_COUNT };

/* Returns "" for LEVEL_UNKNOWN. */
const char *level_name(enum level level);
/* Ignores case, and returns LEVEL_UNKNOWN for a word that is no level. */
enum level level_from_word(struct span word);
enum level level_from_syslog(unsigned severity);
enum level level_from_otlp(int severity_number);
