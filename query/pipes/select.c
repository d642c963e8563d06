/* The pipes that hand on some of their rows unchanged: where, slices and dedup. */
#include "core/text/number.h"
#include "query/pipes/pipes.h"
#include "storage/block/block_decoder.h"

struct where {
    struct stage stage;
    struct filter filter;
    struct filter_scratch scratch;
    getter_list parts;
    struct buffer attrs;
};

static int push_where(struct stage *stage, const struct hit *row) {
    struct where *where = (struct where *)stage;
    struct record record = row->record;
    where->attrs.size = 0;
    VECTOR_EACH (part, &where->parts)
        value_append_attr(&where->attrs, (*part)->name, getter_get(*part, row));
    if (where->parts.count) {
        buffer_append(&where->attrs, record.attrs);
        record.attrs = buffer_span(&where->attrs);
    }
    bool matches = filter_matches(where->filter.root, &record, &where->scratch);
    if (where->scratch.regex.gave_up)
        pipeline_notice(stage->pipeline, NOTICE_LIMIT, PIPE_REGEX_NOTICE);
    where->scratch.regex.gave_up = 0;
    return matches ? stage_hand_on(stage, row) : 0;
}

static void free_where(struct stage *stage) {
    struct where *where = (struct where *)stage;
    filter_free(&where->filter);
    filter_scratch_free(&where->scratch);
    VECTOR_FREE(&where->parts);
    buffer_free(&where->attrs);
}

void pipe_where(struct pipeline *pipeline, struct filter *filter, const getter_list *parts) {
    struct where *where = pipeline_add(pipeline, sizeof *where, (struct stage){ push_where, .free = free_where });
    pipeline->texts |= pipeline->is_table ? 0 : block_texts_read_by(filter->root);
    pipeline->is_in_bin_order = false;
    VECTOR_EACH (part, parts) {
        bool is_there = false;
        VECTOR_EACH (known, &where->parts)
            is_there |= (*known)->source == (*part)->source;
        if (!is_there)
            VECTOR_PUSH(&where->parts, *part);
    }
    where->filter = *filter;
    *filter = (struct filter){ 0 };
}

struct slice {
    struct stage stage;
    uint64_t skip, limit;
};

static int push_slice(struct stage *stage, const struct hit *row) {
    struct slice *slice = (struct slice *)stage;
    if (slice->skip && slice->limit) {
        slice->skip--;
        return 0;
    }
    int status = slice->limit ? stage_hand_on(stage, row) : 0;
    slice->limit -= slice->limit > 0;
    return status || slice->limit ? status : PIPE_ENOUGH;
}

void pipe_slice(struct pipeline *pipeline, uint64_t skip, uint64_t limit) {
    pipe_limit_sort(pipeline, limit > UINT64_MAX - skip ? UINT64_MAX : skip + limit);
    struct slice *slice = pipeline_add(pipeline, sizeof *slice, (struct stage){ .push = push_slice });
    slice->skip = skip;
    slice->limit = limit;
}

struct dedup {
    struct stage stage;
    getter_list fields;
    struct intern seen;
    struct buffer key;
    bool is_full;
};

static int push_dedup(struct stage *stage, const struct hit *row) {
    struct dedup *dedup = (struct dedup *)stage;
    uint32_t count = intern_count(&dedup->seen);
    dedup->key.size = 0;
    VECTOR_EACH (field, &dedup->fields)
        value_pack(&dedup->key, getter_get(*field, row));
    if (intern_size(&dedup->seen) < stage->pipeline->memory_limit)
        return intern_add(&dedup->seen, buffer_span(&dedup->key)) == count ? stage_hand_on(stage, row) : 0;
    if (intern_find(&dedup->seen, buffer_span(&dedup->key)) != INTERN_MISSING)
        return 0;
    if (!dedup->is_full)
        pipeline_notice(stage->pipeline, NOTICE_MEMORY_LIMIT,
                        "dedup reached its memory limit of %s at %u values; later ones may repeat",
                        number_size_text(stage->pipeline->memory_limit).text, count);
    dedup->is_full = true;
    return stage_hand_on(stage, row);
}

static void free_dedup(struct stage *stage) {
    struct dedup *dedup = (struct dedup *)stage;
    VECTOR_FREE(&dedup->fields);
    intern_free(&dedup->seen);
    buffer_free(&dedup->key);
}

void pipe_dedup(struct pipeline *pipeline, const getter_list *fields) {
    struct dedup *dedup = pipeline_add(pipeline, sizeof *dedup, (struct stage){ push_dedup, .free = free_dedup });
    VECTOR_EACH (field, fields)
        VECTOR_PUSH(&dedup->fields, *field);
}
