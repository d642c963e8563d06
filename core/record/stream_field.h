/*
 * A record's stream, in the sense of LogsQL, is its source: the `app`, `file`, `host` and `input` among its attributes.
 * It has nothing to do with the connections of core/net/stream.h.
 */
#pragma once

#include "core/record/record.h"

#define STREAM_FIELD_COUNT 4

extern const char *const stream_field_names[STREAM_FIELD_COUNT];

/* Reads the values in the order of stream_field_names. A value is empty if the record lacks it. */
void stream_read_fields(const struct record *record, struct span values[STREAM_FIELD_COUNT]);
/* Appends the name of the stream, such as {app="db",host="web-01",input="net"}. */
void stream_append_name(struct buffer *out, const struct record *record);
/* Appends the id of the stream: 48 hex digits that are made from hashes of its name. */
void stream_append_id(struct buffer *out, const struct record *record);
