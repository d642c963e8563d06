/* The names of syslog's facilities and severities, by number. */
#pragma once

#include "core/record/level.h"

#define SYSLOG_FACILITY_COUNT 24
#define SYSLOG_SEVERITY_COUNT 8

extern const char *const syslog_facility_names[SYSLOG_FACILITY_COUNT];
extern const char *const syslog_severity_names[SYSLOG_SEVERITY_COUNT];

/* Returns the number of the facility with this name, or that of `user` if there is none. */
unsigned syslog_facility(struct span name);
/* Returns the number of the severity with this name if it agrees with `level`, or else the usual one for the level. */
unsigned syslog_severity(struct span name, enum level level);
