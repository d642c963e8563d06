/* The names of syslog's facilities and severities, by number. */
#pragma once

#define SYSLOG_FACILITY_COUNT 24
#define SYSLOG_SEVERITY_COUNT 8

extern const char *const syslog_facility_names[SYSLOG_FACILITY_COUNT];
extern const char *const syslog_severity_names[SYSLOG_SEVERITY_COUNT];
