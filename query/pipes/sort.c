/*
 * The sort pipe. It holds an entry for each row: a key that sorts as bytes, and then the saved row. With a limit, it
 * holds about twice that many rows at most. Past the memory limit the entries spill to a temporary file. Where a file
 * is not allowed, the rows that sort last are left out, and a notice says so.
 */
#include "core/base/assert.h"
#include "core/base/wire.h"
#include "core/text/number.h"
#include "query/pipes/pipes.h"
#include "query/pipes/sort_runs.h"

#define SPILL_SIZE (32 * MIB)
#define MIN_SURPLUS 64

struct sort {
    struct stage stage;
    sort_key_list keys;
    bool is_reversal;
    bool steers_search; /* this is the first pipe and its first key is `time`, so it can narrow the window */
    uint64_t limit, seen;
    bool is_cut;
    struct arena arena;
    VECTOR(struct span) entries;
    struct buffer key, entry;
    struct buffer bound; /* the key of the last entry kept; no row that sorts after it is needed */
    struct sort_runs runs;
};

static int by_key(const void *a, const void *b) {
    return sort_entries_compare(*(const struct span *)a, *(const struct span *)b);
}

static struct hit row_of(struct span entry) {
    struct wire_reader reader = { .rest = entry };
    wire_get_bytes(&reader);
    return hit_load(reader.rest);
}

static void make_key(struct sort *sort, const struct hit *row) {
    sort->key.size = sort->entry.size = 0;
    VECTOR_EACH (key, &sort->keys)
        getter_append_sort_key(key->field, getter_get(key->field, row), key->is_descending, &sort->key);
    wire_put_big_endian(&sort->key, sort->is_reversal ? ~sort->seen : sort->seen);
    sort->seen++;
    wire_put_bytes(&sort->entry, buffer_span(&sort->key));
}

static void keep_first(struct sort *sort, size_t count) {
    ASSERT(count > 0 && count <= sort->entries.count);
    struct arena old = sort->arena;
    VECTOR_SORT(&sort->entries, by_key);
    sort->arena = (struct arena){ 0 };
    sort->entries.count = count;
    VECTOR_EACH (entry, &sort->entries)
        *entry = arena_copy(&sort->arena, *entry);
    arena_free(&old);
    struct hit last = row_of(*VECTOR_LAST(&sort->entries));
    sort->bound.size = 0;
    wire_put_bytes(&sort->bound, wire_get_bytes(&(struct wire_reader){ .rest = *VECTOR_LAST(&sort->entries) }));
    struct time_range *window = &sort->stage.pipeline->window;
    if (sort->steers_search)
        *(sort->keys.items[0].is_descending ? &window->earliest : &window->latest) = record_time(&last.record);
}

static int spill(struct sort *sort) {
    struct error *error = &sort->stage.pipeline->error;
    int status = 0;
    VECTOR_SORT(&sort->entries, by_key);
    for (size_t i = 0; status == 0 && i < sort->entries.count && i < sort->limit; i++)
        status = sort_runs_add(&sort->runs, sort->entries.items[i], error);
    sort->entries.count = 0;
    arena_reset(&sort->arena);
    return status < 0 ? status : sort_runs_end_run(&sort->runs, error);
}

static int push_sort(struct stage *stage, const struct hit *row) {
    struct sort *sort = (struct sort *)stage;
    const struct pipeline *pipeline = stage->pipeline;
    if (!sort->limit)
        return PIPE_ENOUGH;
    make_key(sort, row);
    if (sort->bound.size && sort_entries_compare(buffer_span(&sort->entry), buffer_span(&sort->bound)) > 0)
        return 0;
    hit_save(&sort->entry, row);
    VECTOR_PUSH(&sort->entries, arena_copy(&sort->arena, buffer_span(&sort->entry)));
    size_t count = sort->entries.count, size = sort->arena.size + 2 * count * sizeof(struct span);
    bool is_full =
        size >= (pipeline->may_spill ? MIN(SPILL_SIZE, pipeline->memory_limit) : pipeline->memory_limit / 3 * 2);
    if (count > sort->limit &&
        (is_full ? sort->limit <= count / 4 * 3 : count - sort->limit >= MAX(sort->limit, MIN_SURPLUS))) {
        keep_first(sort, sort->limit);
    } else if (is_full && pipeline->may_spill) {
        return spill(sort);
    } else if (is_full) {
        keep_first(sort, sort->limit = (count + 1) / 2);
        sort->is_cut = true;
    }
    return 0;
}

static void free_sort(struct stage *stage) {
    struct sort *sort = (struct sort *)stage;
    arena_free(&sort->arena);
    VECTOR_FREE(&sort->keys);
    VECTOR_FREE(&sort->entries);
    buffer_free(&sort->key);
    buffer_free(&sort->entry);
    buffer_free(&sort->bound);
    sort_runs_free(&sort->runs);
}

static int finish_sort(struct stage *stage) {
    struct sort *sort = (struct sort *)stage;
    bool has_runs = sort->runs.runs.count;
    int status = has_runs ? spill(sort) : 0;
    VECTOR_SORT(&sort->entries, by_key);
    for (size_t i = 0; status == 0 && i < sort->limit && (has_runs || i < sort->entries.count); i++) {
        struct span entry = has_runs ? SPAN("") : sort->entries.items[i];
        if (has_runs && (status = sort_runs_next(&sort->runs, &entry, &stage->pipeline->error)) <= 0)
            break;
        struct hit row = row_of(entry);
        status = stage_hand_on(stage, &row);
    }
    if (sort->is_cut && status == 0)
        pipeline_notice(
            stage->pipeline, NOTICE_MEMORY_LIMIT,
            "sorting reached its memory limit of %s, so only the first %llu rows are there; narrow the query",
            number_size_text(stage->pipeline->memory_limit).text, (unsigned long long)sort->limit);
    free_sort(stage);
    return status;
}

static struct sort *add_sort(struct pipeline *pipeline) {
    struct sort *sort =
        pipeline_add(pipeline, sizeof *sort, (struct stage){ push_sort, finish_sort, .free = free_sort });
    pipeline->is_in_bin_order = false;
    sort->limit = UINT64_MAX;
    sort->runs.fd = -1;
    return sort;
}

void pipe_sort(struct pipeline *pipeline, const sort_key_list *keys) {
    struct sort *sort = add_sort(pipeline);
    VECTOR_EACH (key, keys)
        VECTOR_PUSH(&sort->keys, *key);
    sort->steers_search = pipeline->first == &sort->stage && keys->count && keys->items[0].field->source == FROM_TIME;
}

void pipe_sort_by(struct pipeline *pipeline, struct span name, bool is_descending) {
    pipe_sort(pipeline,
              &(sort_key_list){ &(struct sort_key){ getter_new(pipeline, name, false), is_descending }, 1, 1 });
}

void pipe_reverse(struct pipeline *pipeline) {
    add_sort(pipeline)->is_reversal = true;
}

void pipe_limit_sort(struct pipeline *pipeline, uint64_t count) {
    if (pipeline->last && pipeline->last->push == push_sort)
        ((struct sort *)pipeline->last)->limit = count;
}
