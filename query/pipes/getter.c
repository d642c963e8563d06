#include "query/pipes/getter.h"

#include "core/formats/access_log.h"
#include "core/record/record_format.h"
#include "storage/block/block_decoder.h"

static struct span lower_copy(struct arena *arena, struct span name) {
    char *lower = arena_alloc(arena, name.size);
    for (size_t i = 0; i < name.size; i++)
        lower[i] = ascii_lower(name.data[i]);
    return (struct span){ lower, name.size };
}

struct field_name getter_logsql_field(const struct pipeline *pipeline, struct arena *arena, struct span name) {
    struct field_name field = field_name_of(lower_copy(arena, name));
    bool is_cell = pipeline->is_table || pipeline_find_column(pipeline, name);
    field.exact = arena_copy(arena, name);
    field.is_message = false;
    if (is_cell || !span_equal(field.key, name)) {
        field.alias.size = 0;
        field.access_field = ACCESS_FIELD_COUNT;
    }
    field.source = is_cell                                ? FIELD_IN_ATTRS
                   : span_equal(name, SPAN("level"))      ? FIELD_LEVEL
                   : span_equal(name, SPAN("_stream"))    ? FIELD_STREAM
                   : span_equal(name, SPAN("_stream_id")) ? FIELD_STREAM_ID
                                                          : FIELD_ANYWHERE;
    return field;
}

static enum getter_source find_source(const struct pipeline *pipeline, struct span name, bool is_quoted) {
    static const char *const own[FROM_FIELD] = { "time",    "source_time", "ingest_time", "write_time", "level",
                                                 "message", "raw",         "ref",         "store" };
    if (pipeline->is_table || pipeline_find_column(pipeline, name))
        return FROM_CELL;
    if (pipeline->dialect == DIALECT_LOGSQL)
        return span_equal(name, SPAN("_time")) ? FROM_TIME : span_equal(name, SPAN("_msg")) ? FROM_MESSAGE : FROM_FIELD;
    enum getter_source source = is_quoted ? FROM_FIELD : FROM_TIME;
    while (source < FROM_FIELD && !span_equal_caseless(name, span_of(own[source])))
        source++;
    return source;
}

struct getter *getter_new(struct pipeline *pipeline, struct span name, bool is_quoted) {
    struct getter *getter = pipeline_alloc(pipeline, sizeof *getter);
    const char *column = pipeline_find_column(pipeline, name);
    name = arena_copy(&pipeline->arena, column ? span_of(column) : name);
    *getter =
        (struct getter){ name,
                         find_source(pipeline, name, is_quoted),
                         pipeline->dialect == DIALECT_LOGSQL ? getter_logsql_field(pipeline, &pipeline->arena, name)
                                                             : field_name_of(lower_copy(&pipeline->arena, name)),
                         pipeline->dialect,
                         pipeline_buffers(pipeline, 1),
                         pipeline_buffers(pipeline, 1) };
    bool reads_message =
        getter->source == FROM_MESSAGE || (getter->source == FROM_FIELD && getter->field.source == FIELD_ANYWHERE);
    pipeline->texts |= (reads_message ? 1U << BLOCK_MESSAGE : 0) |
                       (getter->source == FROM_FIELD ? 1U << BLOCK_ATTRS : 0) |
                       (getter->source == FROM_RAW ? BLOCK_ALL_TEXTS : 0);
    return getter;
}

static bool keep_value(void *text, struct span value) {
    buffer_append(text, value);
    return true;
}

static struct value read_field(const struct getter *getter, const struct record *record) {
    struct field_visitor visitor = { keep_value, getter->text, .scratch = getter->scratch };
    field_visit(record, &getter->field, &visitor);
    return visitor.found ? value_of_text(buffer_span(getter->text)) : NULL_VALUE;
}

static struct value read_cell(const struct getter *getter, const struct hit *row) {
    struct attr cell = hit_cell(row, getter->name);
    return value_of_attr(&cell);
}

static struct value read_value(const struct getter *getter, const struct hit *row) {
    const struct record *record = &row->record;
    const int64_t times[] = { record_time(record), record->source_time, record->ingest_time, record->write_time };
    getter->text->size = 0;
    switch (getter->source) {
    case FROM_FIELD:
        return read_field(getter, record);
    case FROM_CELL:
        return read_cell(getter, row);
    case FROM_LEVEL:
        return record->level ? value_of_text(span_of(level_name(record->level))) : NULL_VALUE;
    case FROM_MESSAGE:
        return value_of_text(record->message);
    case FROM_STORE:
        return value_of_text(span_of(row->store));
    case FROM_RAW:
        record_append_raw(getter->text, record);
        return value_of_text(buffer_span(getter->text));
    case FROM_REF:
        ref_append(getter->text, row->origin, record->serial);
        return value_of_text(buffer_span(getter->text));
    default:
        return value_of_time(times[getter->source]);
    }
}

struct value getter_get(const struct getter *getter, const struct hit *row) {
    struct value value = read_value(getter, row);
    return getter->dialect == DIALECT_LOGSQL && value.type == VALUE_TEXT && !value.text.size ? NULL_VALUE : value;
}

void getter_append_sort_key(const struct getter *getter, struct value value, bool is_descending, struct buffer *out) {
    bool may_be_level = getter->dialect == DIALECT_NATIVE && value.type == VALUE_TEXT &&
                        span_equal_caseless(getter->name, SPAN("level"));
    enum level level = may_be_level ? level_from_word(value.text) : LEVEL_UNKNOWN;
    value_append_sort_key(out, level ? value_of_count(level) : value, getter->dialect, is_descending);
}
