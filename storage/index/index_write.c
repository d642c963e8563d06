/* The functions of index.h that write, with the schema. */
#include <fcntl.h>
#include <sys/stat.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/block/block_decoder.h"
#include "storage/block/block_terms.h"
#include "storage/index/index_sql.h"

/* Small pages keep a quiet host's index small. It can be rebuilt, so a commit need not wait for the disk. */
static const char settings[] = "PRAGMA page_size = 1024; PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL;"
                               "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;";

/*
 * Row ids are never used twice, so a reader that holds one cannot be answered about another chunk. A chunk's count and
 * times repeat its entry, for people who look with sqlite3.
 */
static const char schema[] =
    "BEGIN;"
    "CREATE TABLE chunks(id INTEGER PRIMARY KEY AUTOINCREMENT, store TEXT, name TEXT, records INTEGER,"
    " first_write INTEGER, last_write INTEGER, entry BLOB);"
    "CREATE TABLE blocks(chunk INTEGER, block INTEGER, entry BLOB, PRIMARY KEY(chunk, block)) WITHOUT ROWID;"
    "CREATE TABLE fields(chunk INTEGER, field TEXT, block INTEGER, has_values INTEGER, low REAL, high REAL,"
    " PRIMARY KEY(chunk, field, block)) WITHOUT ROWID;"
    "CREATE TABLE terms(chunk INTEGER, field TEXT, value BLOB, block INTEGER,"
    " PRIMARY KEY(chunk, field, value, block)) WITHOUT ROWID;"
    "PRAGMA user_version = 1;"
    "COMMIT;";

static int execute(struct index *index, const char *sql) {
    return index_result(index, sqlite3_exec(index->db, sql, NULL, NULL, NULL));
}

static int try_open(const struct data_dir *dir, struct index **out) {
    /* SQLite would make the file readable by everyone. Its other files copy this one's mode. */
    int status = disk_open(dir->fd, INDEX_NAME, O_RDWR | O_CREAT | O_EXCL);
    fd_close(&status);
    struct index *index = index_connect(dir, SQLITE_OPEN_READWRITE, &status);
    if (!index)
        return status;
    status = execute(index, settings);
    int64_t version = status == 0 ? index_number(index, "PRAGMA user_version") : -1;
    if (status == 0 && version != INDEX_VERSION)
        status = version == 0 ? execute(index, schema) : version > 0 || index->is_damaged ? -EBADMSG : -EIO;
    if (status < 0)
        index_close(index);
    else
        *out = index;
    return status;
}

void index_delete(const struct data_dir *dir) {
    disk_remove(dir->fd, INDEX_NAME "-wal");
    disk_remove(dir->fd, INDEX_NAME "-shm");
    disk_remove(dir->fd, INDEX_NAME);
}

int index_open_to_write(const struct data_dir *dir, struct index **out, bool *was_replaced, struct error *error) {
    struct stat info;
    if (fstatat(dir->fd, INDEX_NAME, &info, 0) < 0) /* A log left from a deleted index must not join a new one. */
        index_delete(dir);
    int status = try_open(dir, out);
    if ((*was_replaced = status == -EBADMSG)) {
        index_delete(dir);
        status = try_open(dir, out);
    }
    return status < 0 ? error_set(error, status, "cannot open %s/" INDEX_NAME ": %s", dir->path, strerror(-status)) : 0;
}

bool index_is_sound(struct index *index) {
    struct stat info;
    return !index->is_damaged && stat(index->path, &info) == 0 && info.st_ino == index->inode;
}

bool index_check(struct index *index) {
    int64_t sound = index_number(index, "SELECT count(*) = 0 FROM pragma_quick_check(1) WHERE quick_check != 'ok'");
    index->is_damaged |= sound == 0;
    return !index->is_damaged;
}

static int run(struct index *index, sqlite3_stmt *statement) {
    int status = index_result(index, sqlite3_step(statement));
    sqlite3_reset(statement);
    return status;
}

struct block_inserts {
    sqlite3_stmt *block, *field, *term;
};

static int add_terms(struct index *index, const struct block_inserts *inserts, struct span terms) {
    int status = 0;
    struct field_terms field;
    for (struct wire_reader reader = { .rest = terms };
         status == 0 && reader.rest.size && block_terms_next(&reader, &field);) {
        sqlite3_bind_text(inserts->field, 3, field.field.data, (int)field.field.size, SQLITE_STATIC);
        sqlite3_bind_text(inserts->term, 3, field.field.data, (int)field.field.size, SQLITE_STATIC);
        sqlite3_bind_int(inserts->field, 4, field.has_values);
        sqlite3_bind_double(inserts->field, 5, field.low);
        sqlite3_bind_double(inserts->field, 6, field.high);
        status = run(index, inserts->field);
        for (struct wire_reader values = { .rest = field.values }; status == 0 && values.rest.size;) {
            index_bind_bytes(inserts->term, 4, wire_get_bytes(&values));
            status = run(index, inserts->term);
        }
    }
    return status;
}

static int add_blocks(struct index *index, const struct chunk_reader *reader, int64_t row, size_t *damaged) {
    SCOPED_STATEMENT sqlite3_stmt *block = index_prepare(index, "INSERT INTO blocks VALUES(?1, ?2, ?3)");
    SCOPED_STATEMENT sqlite3_stmt *field = index_prepare(
        index, "INSERT OR IGNORE INTO fields VALUES(?1, ?3, ?2, ?4, iif(?5 <= ?6, ?5, NULL), iif(?5 <= ?6, ?6, NULL))");
    SCOPED_STATEMENT sqlite3_stmt *term = index_prepare(index, "INSERT OR IGNORE INTO terms VALUES(?1, ?3, ?4, ?2)");
    SCOPED_CHUNK_WINDOW struct chunk_window window = { 0 };
    SCOPED_BUFFER struct buffer entry = { 0 };
    int status = 0;
    for (size_t number = 0; status == 0 && number < reader->frames.count; number++) {
        const struct frame *frame = &reader->frames.items[number];
        sqlite3_stmt *const all[] = { block, field, term };
        for (size_t i = 0; i < COUNT_OF(all); i++) {
            sqlite3_bind_int64(all[i], 1, row);
            sqlite3_bind_int64(all[i], 2, (int64_t)number);
        }
        entry.size = 0;
        frame_put_entry(&entry, frame);
        index_seal_entry(&entry, &reader->id);
        index_bind_bytes(block, 3, buffer_span(&entry));
        struct span payload;
        if ((status = run(index, block)) < 0)
            break;
        /* A damaged block gets no terms, so it is never ruled out, and the query that reaches it says so. */
        if (chunk_reader_payload(reader, frame, 0, &window, &payload) < 0)
            ++*damaged;
        else
            status = add_terms(index, &(struct block_inserts){ block, field, term },
                               block_payload_terms(&frame->block, payload));
    }
    return status;
}

static int add_chunk_row(struct index *index, const char *store, const struct catalog_entry *chunk) {
    SCOPED_STATEMENT sqlite3_stmt *insert = index_prepare(index, "INSERT INTO chunks VALUES(NULL, ?, ?, ?, ?, ?, ?)");
    SCOPED_BUFFER struct buffer entry = { 0 };
    struct chunk_name name = chunk_name(&chunk->id, CHUNK_SEALED);
    wire_put_varint(&entry, chunk->size);
    wire_put_varint(&entry, chunk->blocks);
    wire_put_varint(&entry, chunk->is_compact);
    summary_put(&entry, &chunk->summary);
    index_seal_entry(&entry, &chunk->id);
    sqlite3_bind_text(insert, 1, store, -1, SQLITE_STATIC);
    sqlite3_bind_text(insert, 2, name.text, CHUNK_ID_TEXT_SIZE, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 3, (int64_t)chunk->summary.count);
    sqlite3_bind_int64(insert, 4, chunk->summary.write.earliest);
    sqlite3_bind_int64(insert, 5, chunk->summary.write.latest);
    index_bind_bytes(insert, 6, buffer_span(&entry));
    return run(index, insert);
}

static int end_transaction(struct index *index, int status) {
    if (status == 0)
        status = execute(index, "COMMIT");
    if (!sqlite3_get_autocommit(index->db))
        execute(index, "ROLLBACK");
    index->has_changes = true;
    return status;
}

int index_add_chunk(struct index *index, const char *store, struct volume *volume, struct catalog_entry *chunk,
                    size_t *damaged) {
    SCOPED_CHUNK_READER struct chunk_reader reader;
    struct error ignored;
    int status = chunk_reader_open(&reader, volume, &chunk->id, CHUNK_SEALED, &ignored);
    if (status < 0 || (status = chunk_reader_list(&reader)) < 0)
        return status;
    *damaged = reader.holes.count;
    if ((chunk->is_damaged = *damaged > 0)) /* Unindexed, the chunk makes each query warn. */
        return 0;
    if ((status = execute(index, "BEGIN IMMEDIATE")) == 0)
        status = add_chunk_row(index, store, chunk);
    int64_t row = sqlite3_last_insert_rowid(index->db);
    if ((status = end_transaction(index, status == 0 ? add_blocks(index, &reader, row, damaged) : status)) == 0)
        chunk->index_row = row;
    return status;
}

int index_remove_chunk(struct index *index, const struct catalog_entry *chunk) {
    long long row = chunk->index_row;
    SCOPED_MEMORY char *sql =
        memory_format("BEGIN IMMEDIATE; DELETE FROM chunks WHERE id = %lld;"
                      "DELETE FROM blocks WHERE chunk = %lld; DELETE FROM fields WHERE chunk = %lld;"
                      "DELETE FROM terms WHERE chunk = %lld;",
                      row, row, row, row);
    return end_transaction(index, execute(index, sql));
}

void index_settle(struct index *index) {
    if (index->has_changes)
        index_result(index, sqlite3_wal_checkpoint_v2(index->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL));
    sqlite3_db_release_memory(index->db);
    index->has_changes = false;
}
