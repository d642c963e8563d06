#include "core/record/syslog_names.h"

const char *const syslog_facility_names[SYSLOG_FACILITY_COUNT] = {
    "kern",   "user",   "mail",     "daemon", "auth",   "syslog", "lpr",    "news",
    "uucp",   "cron",   "authpriv", "ftp",    "ntp",    "audit",  "alert",  "clock",
    "local0", "local1", "local2",   "local3", "local4", "local5", "local6", "local7",
};

const char *const syslog_severity_names[SYSLOG_SEVERITY_COUNT] = {
    "emerg", "alert", "crit", "err", "warning", "notice", "info", "debug",
};

unsigned syslog_facility(struct span name) {
    for (unsigned facility = 0; name.size && facility < SYSLOG_FACILITY_COUNT; facility++)
        if (span_equal(name, span_of(syslog_facility_names[facility])))
            return facility;
    return 1;
}

unsigned syslog_severity(struct span name, enum level level) {
    static const unsigned usual[LEVEL_COUNT] = { 5, 7, 7, 6, 4, 3 };
    for (unsigned severity = 0; name.size && severity < SYSLOG_SEVERITY_COUNT; severity++)
        if (span_equal(name, span_of(syslog_severity_names[severity])) &&
            (!level || level == level_from_syslog(severity)))
            return severity;
    return usual[level];
}
