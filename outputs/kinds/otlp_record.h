/*
 * A record as OTLP. The entry is its field of a ScopeLogs. The group is the other fields of its ResourceLogs, with
 * their length before them, and then the other fields of its ScopeLogs.
 */
#pragma once

#include "outputs/destination.h"

#define OTLP_RECORD_ID "log.record.uid"

enum {
    LOG_TIME = 1,
    LOG_SEVERITY_NUMBER,
    LOG_SEVERITY_TEXT,
    LOG_BODY = 5,
    LOG_ATTRIBUTES,
    LOG_DROPPED,
    LOG_FLAGS,
    LOG_TRACE_ID,
    LOG_SPAN_ID,
    LOG_OBSERVED_TIME,
    LOG_EVENT_NAME
};

/* The output's state: what the last record's attributes were mapped to, as a file's lines all have the same. */
struct otlp_memo {
    struct buffer attrs, source_attrs;
    enum level level;
    struct buffer fields, group;
    bool has_severity, has_id;
};

void otlp_memo_free(void *state);

/* Each appends a LogRecord's fields to the entry, fills the group, and returns whether the record has an id. */

/* For one that came as OTLP: all as it was. */
bool otlp_restore_record(struct destination *destination, const struct record *record);
/* For any other: by the semantic conventions. */
bool otlp_map_record(struct destination *destination, const struct record *record);

/* Appends an attribute named trace_id or span_id as that field. False if it is none, or not a valid id. */
bool otlp_put_id(struct buffer *out, const struct attr *attr);
