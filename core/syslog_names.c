#include "core/syslog_names.h"

const char *const syslog_facility_names[SYSLOG_FACILITY_COUNT] = {
    "kern",   "user",   "mail",     "daemon", "auth",   "syslog", "lpr",    "news",
    "uucp",   "cron",   "authpriv", "ftp",    "ntp",    "audit",  "alert",  "clock",
    "local0", "local1", "local2",   "local3", "local4", "local5", "local6", "local7",
};

const char *const syslog_severity_names[SYSLOG_SEVERITY_COUNT] = {
    "emerg", "alert", "crit", "err", "warning", "notice", "info", "debug",
};
