/* Splits a web server's access log line, in the common or the combined format, into fields that point into the line. */
#pragma once

#include "core/base/span.h"

enum access_field {
    ACCESS_REMOTE_HOST,
    ACCESS_METHOD,
    ACCESS_PATH,
    ACCESS_STATUS,
    ACCESS_BODY_BYTES,
    ACCESS_REFERER,
    ACCESS_USER_AGENT,
    ACCESS_FIELD_COUNT,
};

extern const char *const access_field_names[ACCESS_FIELD_COUNT];

/* Returns ACCESS_FIELD_COUNT if `key` names no field. */
enum access_field access_field_named(struct span key);
/* A field that the line lacks has NULL for its data. */
bool access_log_parse(struct span line, struct span fields[ACCESS_FIELD_COUNT]);
