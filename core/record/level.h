/* The five levels, and the other spellings that map to them. */
#pragma once

#include "core/base/span.h"

/* In order of rank. The values are stored. */
enum level { LEVEL_UNKNOWN, LEVEL_TRACE, LEVEL_DEBUG, LEVEL_INFO, LEVEL_WARN, LEVEL_ERROR, LEVEL_COUNT };

/* "" for LEVEL_UNKNOWN. */
const char *level_name(enum level level);
/* Any case; LEVEL_UNKNOWN for a word that is no level. */
enum level level_from_word(struct span word);
enum level level_from_syslog(unsigned severity);
enum level level_from_otlp(int severity_number);
