/* Reads one named field of the rows at one point of a pipeline. */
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
/* The first value, if the field has several. It lasts as long as the row, and until the next call. */
struct value getter_get(const struct getter *getter, const struct hit *row);
/* As value_append_sort_key, for a value of this field. Levels sort by rank. */
void getter_append_sort_key(const struct getter *getter, struct value value, bool is_descending, struct buffer *out);

/* How LogsQL finds a field other than _msg and _time, at this point of a pipeline. It copies the name. */
struct field_name getter_logsql_field(const struct pipeline *pipeline, struct arena *arena, struct span name);
