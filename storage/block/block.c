#include "storage/block/block.h"

static inline uint32_t number_source(struct block *block, struct span attrs, struct block_sources *cache) {
    uint64_t place = hash_mix((uintptr_t)attrs.data, UINT64_C(0x9e3779b97f4a7c15)) % COUNT_OF(cache->known);
    struct known_source *known = cache ? &cache->known[place] : &(struct known_source){ 0 };
    if (!attrs.size || known->attrs.data != attrs.data || known->attrs.size != attrs.size)
        *known = (struct known_source){ attrs, intern_add(&block->sources, attrs) };
    return known->number;
}

/* A column stays without rows for as long as all its strings are empty. */
static inline void add_text(struct texts *texts, size_t row, struct span text) {
    if (!texts->ends.count && !text.size)
        return;
    while (texts->ends.count < row)
        texts_add(texts, SPAN(""));
    texts_add(texts, text);
}

void block_append_cached(struct block *block, const struct record *record, const struct chunk_id *origin,
                         struct block_sources *cache) {
    size_t row = block->rows.count;
    if (cache && !row)
        *cache = (struct block_sources){ 0 };
    uint32_t source = number_source(block, record->source_attrs, cache);
    VECTOR_PUSH(&block->rows, (struct block_row){ record->serial, record->ingest_time, record->write_time, source,
                                                  (uint8_t)record->level, record->truncated });
    VECTOR_PUSH(&block->source_times, record->source_time);
    add_text(&block->texts[BLOCK_MESSAGE], row, record->message);
    add_text(&block->texts[BLOCK_ATTRS], row, record->attrs);
    add_text(&block->texts[BLOCK_HEADER], row, record->header);
    add_text(&block->texts[BLOCK_TRAILER], row, record->trailer);
    if (!block->origins.count || !chunk_id_equal(&VECTOR_LAST(&block->origins)->chunk, origin))
        VECTOR_PUSH(&block->origins, (struct block_origin){ .chunk = *origin });
    VECTOR_LAST(&block->origins)->end_row = block->rows.count;
}

static inline struct span text_at(const struct block *block, enum block_text text, size_t row) {
    return block->texts[text].ends.count ? texts_get(&block->texts[text], row) : SPAN("");
}

struct record block_record(const struct block *block, size_t row) {
    const struct block_row *stored = &block->rows.items[row];
    return (struct record){
        .header = text_at(block, BLOCK_HEADER, row),
        .message = text_at(block, BLOCK_MESSAGE, row),
        .trailer = text_at(block, BLOCK_TRAILER, row),
        .attrs = text_at(block, BLOCK_ATTRS, row),
        .source_attrs = intern_get(&block->sources, stored->source),
        .source_time = block->source_times.items[row],
        .ingest_time = stored->ingest_time,
        .write_time = stored->write_time,
        .serial = stored->serial,
        .level = (enum level)stored->level,
        .truncated = stored->truncated,
    };
}

const struct chunk_id *block_origin(const struct block *block, size_t row) {
    size_t low = 0, high = block->origins.count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (block->origins.items[middle].end_row <= row)
            low = middle + 1;
        else
            high = middle;
    }
    return &block->origins.items[low].chunk;
}

static inline void widen(struct time_range *range, int64_t time) {
    range->earliest = MIN(range->earliest, time);
    range->latest = MAX(range->latest, time);
}

struct summary block_summary(const struct block *block) {
    const struct time_range none = { INT64_MAX, INT64_MIN };
    struct summary summary = {
        .count = block->rows.count,
        .first_serial = block->rows.items[0].serial,
        .last_serial = VECTOR_LAST(&block->rows)->serial,
        .text_size = block_text_size(block),
        .write = none,
        .ingest = none,
        .source = none,
    };
    VECTOR_EACH (row, &block->rows) {
        widen(&summary.write, row->write_time);
        widen(&summary.ingest, row->ingest_time);
        summary.levels[row->level]++;
    }
    VECTOR_EACH (time, &block->source_times)
        if (*time != TIME_UNKNOWN) {
            widen(&summary.source, *time);
            summary.timed++;
        }
    return summary;
}

void block_clear(struct block *block) {
    block->rows.count = block->source_times.count = block->origins.count = 0;
    for (size_t i = 0; i < BLOCK_TEXT_COUNT; i++)
        texts_clear(&block->texts[i]);
    intern_reset(&block->sources, 0);
}

void block_free(struct block *block) {
    VECTOR_FREE(&block->rows);
    VECTOR_FREE(&block->source_times);
    for (size_t i = 0; i < BLOCK_TEXT_COUNT; i++)
        texts_free(&block->texts[i]);
    intern_free(&block->sources);
    VECTOR_FREE(&block->origins);
}
