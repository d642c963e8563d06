/* The pipes that change which fields a row has: fields, assignments, dropping and renaming. */
#include "core/text/number.h"
#include "query/pipes/pipes.h"

struct fields {
    struct stage stage;
    struct getter **getters;
    size_t count;
    struct buffer *cells;
};

static int push_fields(struct stage *stage, const struct hit *row) {
    struct fields *fields = (struct fields *)stage;
    fields->cells->size = 0;
    for (size_t i = 0; i < fields->count; i++)
        value_append_attr(fields->cells, fields->getters[i]->name, getter_get(fields->getters[i], row));
    return stage_hand_on_cells(stage, buffer_span(fields->cells));
}

void pipe_fields(struct pipeline *pipeline, const getter_list *getters) {
    struct fields *fields = pipeline_add(pipeline, sizeof *fields, (struct stage){ .push = push_fields });
    SCOPED_STRINGS string_list keys = pipeline->keys;
    pipeline->keys = (string_list){ 0 };
    pipeline_begin_table(pipeline);
    fields->getters = pipeline_alloc(pipeline, getters->count * sizeof *fields->getters);
    fields->cells = pipeline_buffers(pipeline, 1);
    VECTOR_EACH (getter, getters) {
        if (pipeline_find_column(pipeline, (*getter)->name))
            continue;
        pipeline_add_column(pipeline, (*getter)->name, string_list_has(&keys, (*getter)->name.data));
        fields->getters[fields->count++] = *getter;
    }
}

struct assignment {
    struct stage stage;
    struct span name;
    struct expression *expression; /* NULL drops the field */
    bool hides; /* a null value is set as empty, so that the field is not found in the message instead */
    struct buffer *attrs, *source_attrs;
};

static void copy_others(const struct assignment *assignment, struct span attrs, struct buffer *out) {
    bool minds_case = assignment->stage.pipeline->dialect == DIALECT_LOGSQL;
    for (struct attr attr; attrs_next(&attrs, &attr);)
        if (attr.place == ATTR_ENVELOPE || !(minds_case ? span_equal : span_equal_caseless)(attr.key, assignment->name))
            attrs_append(out, attr);
}

static int push_assignment(struct stage *stage, const struct hit *row) {
    struct assignment *assignment = (struct assignment *)stage;
    struct buffer *attrs = assignment->attrs;
    struct value value = assignment->expression ? expression_evaluate(assignment->expression, row) : NULL_VALUE;
    struct hit changed = *row;
    struct pipeline *pipeline = stage->pipeline;
    pipeline->text_size -= attrs->capacity + assignment->source_attrs->capacity;
    attrs->size = assignment->source_attrs->size = 0;
    copy_others(assignment, row->record.attrs, attrs);
    copy_others(assignment, row->record.source_attrs, assignment->source_attrs);
    size_t start = attrs->size;
    value_append_attr(attrs, assignment->name, value);
    if (value.type == VALUE_NULL && assignment->hides)
        attrs_append(attrs, (struct attr){ .key = assignment->name, .type = ATTR_EMPTY });
    pipeline->text_size += attrs->capacity + assignment->source_attrs->capacity;
    if (pipeline->text_size > pipeline->memory_limit)
        return error_set(&pipeline->error, -E2BIG,
                         "the fields that the pipes set for one row pass the memory limit of %s",
                         number_size_text(pipeline->memory_limit).text);
    struct span added = span_skip(buffer_span(attrs), start);
    for (struct attr cell; attrs_next(&added, &cell);)
        pipeline_adopt_cell(stage->pipeline, &cell, &changed.record);
    changed.record.attrs = buffer_span(attrs);
    changed.record.source_attrs = buffer_span(assignment->source_attrs);
    return stage_hand_on(stage, &changed);
}

void pipe_assign(struct pipeline *pipeline, struct span name, struct expression *expression) {
    struct assignment *assignment =
        pipeline_add(pipeline, sizeof *assignment, (struct stage){ .push = push_assignment });
    assignment->name = pipeline_add_column(pipeline, name, false);
    assignment->expression = expression;
    assignment->hides = !pipeline->is_table && pipeline->dialect == DIALECT_LOGSQL;
    assignment->attrs = pipeline_buffers(pipeline, 1);
    assignment->source_attrs = pipeline_buffers(pipeline, 1);
}

void pipe_drop(struct pipeline *pipeline, struct span name) {
    pipe_assign(pipeline, name, NULL);
    if (pipeline->is_table)
        pipeline_drop_column(pipeline, name);
}

void pipe_copy(struct pipeline *pipeline, struct getter *field, struct span name) {
    pipe_assign(pipeline, name, expression_of_field(pipeline, field));
    pipeline_add_column(pipeline, name, string_list_has(&pipeline->keys, field->name.data));
}

void pipe_rename(struct pipeline *pipeline, struct getter *field, struct span name) {
    const char *old = pipeline_find_column(pipeline, field->name);
    size_t place = 0;
    if (span_equal(field->name, name) ||
        (pipeline->dialect == DIALECT_NATIVE && span_equal_caseless(field->name, name)))
        return;
    bool keeps_place = pipeline->is_table && old;
    pipeline_drop_column(pipeline, name);
    while (keeps_place && pipeline->columns.items[place] != old)
        place++;
    pipe_copy(pipeline, field, name);
    if (keeps_place) {
        char *moved = pipeline->columns.items[place];
        pipeline->columns.items[place] = *VECTOR_LAST(&pipeline->columns);
        *VECTOR_LAST(&pipeline->columns) = moved;
    }
    pipe_drop(pipeline, field->name);
}
