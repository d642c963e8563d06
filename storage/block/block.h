/*
 * A block is a run of records in memory, column by column, that is about to be encoded or has been decoded. It is the
 * unit of compression and of pruning. A block owns copies of its records, and belongs to one thread.
 */
#pragma once

#include "core/base/intern.h"
#include "core/record/record.h"
#include "storage/block/chunk_id.h"
#include "storage/block/codec/texts.h"
#include "storage/block/summary.h"

/* A block is full once it reaches either of these limits. */
#define BLOCK_TEXT_SIZE MIB
#define BLOCK_MAX_ROWS 32768

enum block_text { BLOCK_MESSAGE, BLOCK_ATTRS, BLOCK_HEADER, BLOCK_TRAILER, BLOCK_TEXT_COUNT };

struct block_row {
    uint64_t serial;
    int64_t ingest_time, write_time;
    uint32_t source; /* a number in `sources` */
    uint8_t level;
    bool truncated;
};

/* The chunk that some rows were first written to. It stays in their refs when chunks merge. */
struct block_origin {
    struct chunk_id chunk;
    size_t end_row;
};

/* A zeroed block is empty. */
struct block {
    VECTOR(struct block_row) rows;
    VECTOR(int64_t) source_times;
    struct texts texts[BLOCK_TEXT_COUNT];
    struct intern sources; /* the distinct lists of source attributes */
    VECTOR(struct block_origin) origins;
};

/* A cache that finds source attributes by their address. It starts zeroed, and is valid for one block and one batch. */
struct block_sources {
    struct known_source {
        struct span attrs;
        uint32_t number;
    } known[64];
};

/* Copies a record, whose serial is above those before it. `cache` may be NULL. */
void block_append_cached(struct block *block, const struct record *record, const struct chunk_id *origin,
                         struct block_sources *cache);

static inline void block_append(struct block *block, const struct record *record, const struct chunk_id *origin) {
    block_append_cached(block, record, origin, NULL);
}

/* The record's spans last until the block changes. Text columns that were not decoded read as empty. */
struct record block_record(const struct block *block, size_t row);
const struct chunk_id *block_origin(const struct block *block, size_t row);
struct summary block_summary(const struct block *block);
void block_clear(struct block *block);
void block_free(struct block *block);

static inline size_t block_text_size(const struct block *block) {
    size_t size = block->sources.bytes.size;
    for (size_t i = 0; i < BLOCK_TEXT_COUNT; i++)
        size += block->texts[i].bytes.size - block->texts[i].ends.count;
    return size;
}

static inline bool block_is_full(const struct block *block) {
    return block->rows.count >= BLOCK_MAX_ROWS || block_text_size(block) >= BLOCK_TEXT_SIZE;
}
