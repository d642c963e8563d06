#include "query/pipes/pipeline.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/assert.h"

#define DEFAULT_MEMORY_LIMIT (128 * MIB)

void pipeline_init(struct pipeline *pipeline, enum dialect dialect) {
    *pipeline = (struct pipeline){ dialect, DEFAULT_MEMORY_LIMIT, .window = { INT64_MIN, INT64_MAX } };
}

void pipeline_free(struct pipeline *pipeline) {
    for (struct stage *stage = pipeline->first; stage; stage = stage->next)
        if (stage->free)
            stage->free(stage);
    VECTOR_EACH (buffer, &pipeline->buffers)
        buffer_free(*buffer);
    VECTOR_FREE(&pipeline->buffers);
    string_list_free(&pipeline->columns);
    string_list_free(&pipeline->keys);
    string_list_free(&pipeline->fields_read);
    string_list_free(&pipeline->notices);
    arena_free(&pipeline->arena);
}

void *pipeline_alloc(struct pipeline *pipeline, size_t size) {
    return arena_aligned(&pipeline->arena, size);
}

struct buffer *pipeline_buffers(struct pipeline *pipeline, size_t count) {
    struct buffer *buffers = pipeline_alloc(pipeline, count * sizeof *buffers);
    for (size_t i = 0; i < count; i++)
        VECTOR_PUSH(&pipeline->buffers, &buffers[i]);
    return buffers;
}

void *pipeline_add(struct pipeline *pipeline, size_t size, struct stage functions) {
    ASSERT(!pipeline->is_finished);
    ASSERT(size >= sizeof functions && functions.push);
    struct stage *stage = pipeline_alloc(pipeline, size);
    *stage = functions;
    stage->pipeline = pipeline;
    *(pipeline->last ? &pipeline->last->next : &pipeline->first) = stage;
    pipeline->holds_back |= stage->finish != NULL;
    return pipeline->last = stage;
}

void pipeline_begin_table(struct pipeline *pipeline) {
    pipeline->is_table = true;
    string_list_free(&pipeline->columns);
    string_list_free(&pipeline->keys);
}

static char **find_name(const struct pipeline *pipeline, const string_list *names, struct span name) {
    VECTOR_EACH (candidate, names)
        if ((pipeline->dialect == DIALECT_LOGSQL ? span_equal : span_equal_caseless)(span_of(*candidate), name))
            return candidate;
    return NULL;
}

const char *pipeline_find_column(const struct pipeline *pipeline, struct span name) {
    char **found = find_name(pipeline, &pipeline->columns, name);
    return found ? *found : NULL;
}

struct span pipeline_add_column(struct pipeline *pipeline, struct span name, bool is_key) {
    if (!pipeline_find_column(pipeline, name))
        VECTOR_PUSH(&pipeline->columns, memory_string(name));
    const char *known = pipeline_find_column(pipeline, name);
    name = known ? span_of(known) : name;
    if (is_key && !find_name(pipeline, &pipeline->keys, name))
        VECTOR_PUSH(&pipeline->keys, memory_string(name));
    return arena_copy(&pipeline->arena, name);
}

void pipeline_drop_column(struct pipeline *pipeline, struct span name) {
    string_list *const lists[] = { &pipeline->columns, &pipeline->keys };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        char **found = find_name(pipeline, lists[i], name);
        if (!found)
            continue;
        size_t index = (size_t)(found - lists[i]->items);
        free(*found);
        VECTOR_REMOVE(lists[i], index, 1);
    }
}

void pipeline_note_field(struct pipeline *pipeline, struct span name) {
    VECTOR_PUSH(&pipeline->fields_read, memory_string(name));
}

void pipeline_notice(struct pipeline *pipeline, enum notice_kind kind, const char *format, ...) {
    char text[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (string_list_has(&pipeline->notices, text))
        return;
    VECTOR_PUSH(&pipeline->notices, memory_string(span_of(text)));
    if (kind != NOTICE_REMARK)
        *(kind == NOTICE_MEMORY_LIMIT ? &pipeline->memory_shortfall : &pipeline->other_shortfall) =
            *VECTOR_LAST(&pipeline->notices);
}

void pipeline_adopt_cell(const struct pipeline *pipeline, const struct attr *cell, struct record *record) {
    if (pipeline->dialect == DIALECT_LOGSQL ? span_equal(cell->key, SPAN("_time"))
                                            : span_equal_caseless(cell->key, SPAN("time"))) {
        struct value time = value_interpret(value_of_attr(cell), pipeline->dialect);
        record->source_time = time.type == VALUE_TIME ? time.time : record->source_time;
    } else if (pipeline->dialect == DIALECT_NATIVE && span_equal_caseless(cell->key, SPAN("level"))) {
        record->level = level_from_word(cell->value);
    } else if (pipeline->dialect == DIALECT_NATIVE &&
               (span_equal_caseless(cell->key, SPAN("message")) ||
                (!record->message.size && span_equal_caseless(cell->key, SPAN("pattern"))))) {
        record->message = cell->value;
    }
}

int stage_hand_on_cells(struct stage *stage, struct span cells) {
    struct hit row = { .record = { .attrs = cells,
                                   .source_time = TIME_UNKNOWN,
                                   .ingest_time = TIME_UNKNOWN,
                                   .write_time = TIME_UNKNOWN },
                       .store = "",
                       .weight = 1 };
    for (struct attr cell; attrs_next(&cells, &cell);)
        pipeline_adopt_cell(stage->pipeline, &cell, &row.record);
    return stage_hand_on(stage, &row);
}

int pipeline_finish(struct pipeline *pipeline) {
    ASSERT(!pipeline->is_finished);
    pipeline->is_finished = true;
    int status = 0;
    for (struct stage *stage = pipeline->first; stage && status >= 0; stage = stage->next)
        status = stage->finish ? stage->finish(stage) : 0;
    return MIN(status, 0);
}
