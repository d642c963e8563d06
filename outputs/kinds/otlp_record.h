/*
 * Encodes one record as OTLP, on the sending thread. The destination's entry becomes the record's field of a ScopeLogs.
 * Its group becomes the other fields of the ResourceLogs, with their length before them, and then the other fields of
 * the ScopeLogs.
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

/* The destination's state: what the last record's attributes were mapped to, as a file's lines all have the same. */
struct otlp_memo {
    struct buffer attrs, source_attrs;
    enum level level;
    struct buffer fields, group;
    bool has_severity, has_id;
};

void otlp_memo_free(void *state);

/* The next two append a LogRecord's fields to the entry, fill the group, and return whether the record has an id. */

/* Encodes a record that arrived as OTLP, just as it arrived. */
bool otlp_restore_record(struct destination *destination, const struct record *record);
/* Encodes a record from any other input, by the semantic conventions. */
bool otlp_map_record(struct destination *destination, const struct record *record);

/* Appends a trace_id or span_id attribute as that field. Returns false for any other attribute, or an invalid id. */
bool otlp_put_id(struct buffer *out, const struct attr *attr);
