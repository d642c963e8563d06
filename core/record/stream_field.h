/* A record's stream is its source: the `app`, `file`, `host` and `input` among its attributes. */
#pragma once

#include "core/record/record.h"

#define STREAM_FIELD_COUNT 4

extern const char *const stream_field_names[STREAM_FIELD_COUNT];

/* Each is empty if the record lacks it. */
void stream_read_fields(const struct record *record, struct span values[STREAM_FIELD_COUNT]);
/* Like {app="db",host="web-01",input="net"}. */
void stream_append_name(struct buffer *out, const struct record *record);
/* 48 hex digits. */
void stream_append_id(struct buffer *out, const struct record *record);
