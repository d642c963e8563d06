#include "storage/block.h"

void block_append(struct block *block, const struct record *record, const struct chunk_id *origin) {
    uint32_t source = block->rows.count ? VECTOR_LAST(&block->rows)->source : 0;
    if (!block->rows.count || !span_equal(record->source_attrs, intern_get(&block->sources, source)))
        source = intern_add(&block->sources, record->source_attrs);
    VECTOR_PUSH(&block->rows, (struct block_row){ record->serial, record->ingest_time, record->write_time, source,
                                                  (uint8_t)record->level, record->truncated });
    VECTOR_PUSH(&block->source_times, record->source_time);
    texts_add(&block->texts[BLOCK_MESSAGE], record->message);
    texts_add(&block->texts[BLOCK_ATTRS], record->attrs);
    texts_add(&block->texts[BLOCK_HEADER], record->header);
    texts_add(&block->texts[BLOCK_TRAILER], record->trailer);
    if (!block->origins.count || !chunk_id_equal(&VECTOR_LAST(&block->origins)->chunk, origin))
        VECTOR_PUSH(&block->origins, (struct block_origin){ .chunk = *origin });
    VECTOR_LAST(&block->origins)->end_row = block->rows.count;
}

static inline struct span text_at(const struct block *block, enum block_text text, size_t row) {
    return block->texts[text].ends.count ? texts_get(&block->texts[text], row) : SPAN("");
}

struct record block_record(const struct block *block, size_t row) {
    const struct block_row *facts = &block->rows.items[row];
    return (struct record){
        .header = text_at(block, BLOCK_HEADER, row),
        .message = text_at(block, BLOCK_MESSAGE, row),
        .trailer = text_at(block, BLOCK_TRAILER, row),
        .attrs = text_at(block, BLOCK_ATTRS, row),
        .source_attrs = intern_get(&block->sources, facts->source),
        .source_time = block->source_times.items[row],
        .ingest_time = facts->ingest_time,
        .write_time = facts->write_time,
        .serial = facts->serial,
        .level = (enum level)facts->level,
        .truncated = facts->truncated,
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
