/*
 * A getter reads one named field of the rows at one point of a pipeline. It decides once, when it is made, whether the
 * name means a part of the record, a field or a table's cell. The pipeline owns its getters. They hold working buffers,
 * so only the pipeline's thread may use them.
 */
#pragma once

#include "core/record/field.h"
#include "query/pipes/pipeline.h"

enum getter_source {
    FROM_TIME,
    FROM_SOURCE_TIME,
    FROM_INGEST_TIME,
    FROM_WRITE_TIME,
    FROM_LEVEL,
    FROM_MESSAGE,
    FROM_RAW,
    FROM_REF,
    FROM_STORE,
    FROM_FIELD,
    FROM_CELL,
};

struct getter {
    struct span name;
    enum getter_source source;
    struct field_name field;
    enum dialect dialect;
    struct buffer *text, *scratch;
};

/* In the native language a quoted name is always a field, never one of the record's own parts. */
struct getter *getter_new(struct pipeline *pipeline, struct span name, bool is_quoted);
/* Returns the field's value, or its first if it has several. That lasts as long as the row, and until the next call. */
struct value getter_get(const struct getter *getter, const struct hit *row);
/* Appends a sort key for a value of this field, as value_append_sort_key does, but levels sort by severity. */
void getter_append_sort_key(const struct getter *getter, struct value value, bool is_descending, struct buffer *out);

/* Describes how LogsQL finds a field other than _msg and _time at this point of a pipeline. It copies `name`. */
struct field_name getter_logsql_field(const struct pipeline *pipeline, struct arena *arena, struct span name);
