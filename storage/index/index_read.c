/* The functions of index.h that read. */
#include "storage/index/index_sql.h"

struct index *index_open_to_read(const struct data_dir *dir) {
    int status;
    struct index *index = index_connect(dir, SQLITE_OPEN_READONLY, &status);
    if (index && index_number(index, "PRAGMA user_version") == INDEX_VERSION)
        return index;
    index_close(index);
    return NULL;
}

bool index_is_garbage(const struct data_dir *dir) {
    int status;
    struct index *index = index_connect(dir, SQLITE_OPEN_READONLY, &status);
    bool is_garbage = index && index_number(index, "PRAGMA user_version") < 0 && index->is_damaged;
    index_close(index);
    return is_garbage;
}

void index_list_chunks(struct index *index, const char *store, catalog_entry_list *out) {
    SCOPED_STATEMENT sqlite3_stmt *statement =
        index_prepare(index, "SELECT id, name, entry FROM chunks WHERE store = ?");
    sqlite3_bind_text(statement, 1, store, -1, SQLITE_STATIC);
    while (index_next_row(index, statement)) {
        struct catalog_entry chunk = { .index_row = sqlite3_column_int64(statement, 0), .state = CHUNK_SEALED };
        const char *name = (const char *)sqlite3_column_text(statement, 1);
        struct wire_reader entry;
        if (!name || !chunk_id_parse(span_of(name), &chunk.id) || !index_open_entry(statement, 2, &chunk.id, &entry)) {
            index->is_damaged = true;
            continue;
        }
        chunk.size = wire_get_varint(&entry);
        chunk.blocks = wire_get_varint(&entry);
        chunk.is_compact = wire_get_varint(&entry);
        summary_get(&entry, &chunk.summary);
        VECTOR_PUSH(out, chunk);
    }
}

bool index_list_blocks(struct index *index, const struct catalog_entry *chunk, frame_list *out) {
    SCOPED_STATEMENT sqlite3_stmt *statement =
        index_prepare(index, "SELECT block, entry FROM blocks WHERE chunk = ? ORDER BY block");
    sqlite3_bind_int64(statement, 1, chunk->index_row);
    uint64_t records = 0;
    for (out->count = 0; index_next_row(index, statement); records += VECTOR_LAST(out)->block.summary.count) {
        struct wire_reader entry;
        struct frame block;
        if (sqlite3_column_int64(statement, 0) != (int64_t)out->count ||
            !index_open_entry(statement, 1, &chunk->id, &entry) || !frame_get_entry(&entry, &block))
            return false;
        VECTOR_PUSH(out, block);
    }
    return records == chunk->summary.count;
}

/* Runs a statement that lists blocks, and clears them only if it ran to its end. */
static void rule_out(sqlite3_stmt *statement, const struct catalog_entry *chunk, struct span field, uint8_t *possible,
                     size_t blocks) {
    SCOPED_BUFFER struct buffer result = { 0 };
    buffer_append(&result, (struct span){ (const char *)possible, blocks });
    sqlite3_bind_int64(statement, 1, chunk->index_row);
    sqlite3_bind_text(statement, 2, field.size ? field.data : "", (int)field.size, SQLITE_STATIC);
    int step;
    while ((step = sqlite3_step(statement)) == SQLITE_ROW)
        if ((uint64_t)sqlite3_column_int64(statement, 0) < blocks)
            result.data[sqlite3_column_int64(statement, 0)] = 0;
    if (step == SQLITE_DONE)
        memcpy(possible, result.data, blocks);
}

void index_rule_out_value(struct index *index, const struct catalog_entry *chunk, struct span field, struct span value,
                          uint8_t *possible, size_t blocks) {
    SCOPED_STATEMENT sqlite3_stmt *statement =
        index_prepare(index, "SELECT block FROM fields WHERE chunk = ?1 AND field = ?2 AND has_values "
                             "EXCEPT SELECT block FROM terms WHERE chunk = ?1 AND field = ?2 AND value = ?3");
    index_bind_bytes(statement, 3, value);
    rule_out(statement, chunk, field, possible, blocks);
}

void index_rule_out_range(struct index *index, const struct catalog_entry *chunk, struct span field, double low,
                          double high, uint8_t *possible, size_t blocks) {
    SCOPED_STATEMENT sqlite3_stmt *statement = index_prepare(
        index, "SELECT block FROM fields WHERE chunk = ?1 AND field = ?2 AND (low IS NULL OR high < ?3 OR low > ?4)");
    sqlite3_bind_double(statement, 3, low);
    sqlite3_bind_double(statement, 4, high);
    rule_out(statement, chunk, field, possible, blocks);
}
