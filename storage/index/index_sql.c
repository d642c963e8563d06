#include "storage/index/index_sql.h"

#include <sys/stat.h>

#include "core/base/crc32c.h"

int index_result(struct index *index, int result) {
    switch (result & 0xff) {
    case SQLITE_OK:
    case SQLITE_ROW:
    case SQLITE_DONE:
        return 0;
    case SQLITE_FULL:
        return -ENOSPC;
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return -EBUSY;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_ERROR: /* The statements are fixed, so this means that the schema is not ours. */
    case SQLITE_CONSTRAINT:
        index->is_damaged = true;
        return -EBADMSG;
    default:
        return -EIO;
    }
}

struct index *index_connect(const struct data_dir *dir, int flags, int *status) {
    struct index *index = memory_zeroed(sizeof *index);
    struct stat info;
    index->path = memory_format("%s%s/" INDEX_NAME, dir->path[0] == '/' ? "" : "./", dir->path);
    *status = index_result(index, sqlite3_open_v2(index->path, &index->db, flags | SQLITE_OPEN_NOMUTEX, NULL));
    if (*status < 0) {
        index_close(index);
        return NULL;
    }
    index->inode = stat(index->path, &info) == 0 ? info.st_ino : 0;
    sqlite3_busy_timeout(index->db, 100);
    return index;
}

void index_close(struct index *index) {
    if (!index)
        return;
    sqlite3_close(index->db);
    free(index->path);
    free(index);
}

sqlite3_stmt *index_prepare(struct index *index, const char *sql) {
    sqlite3_stmt *statement = NULL;
    index_result(index, sqlite3_prepare_v2(index->db, sql, -1, &statement, NULL));
    return statement;
}

bool index_next_row(struct index *index, sqlite3_stmt *statement) {
    int result = sqlite3_step(statement);
    index_result(index, result);
    return result == SQLITE_ROW;
}

int64_t index_number(struct index *index, const char *sql) {
    SCOPED_STATEMENT sqlite3_stmt *statement = index_prepare(index, sql);
    return index_next_row(index, statement) ? sqlite3_column_int64(statement, 0) : -1;
}

void index_bind_bytes(sqlite3_stmt *statement, int position, struct span bytes) {
    sqlite3_bind_blob(statement, position, bytes.size ? bytes.data : "", (int)bytes.size, SQLITE_STATIC);
}

void index_seal_entry(struct buffer *entry, const struct chunk_id *chunk) {
    wire_put32(entry, crc32c(crc32c(0, chunk_id_bytes(chunk)), buffer_span(entry)));
}

bool index_open_entry(sqlite3_stmt *statement, int column, const struct chunk_id *chunk, struct wire_reader *out) {
    struct span entry = { .data = sqlite3_column_blob(statement, column) };
    entry.size = (size_t)sqlite3_column_bytes(statement, column);
    if (entry.size < 4)
        return false;
    *out = (struct wire_reader){ .rest = span_first(entry, entry.size - 4) };
    return crc32c(crc32c(0, chunk_id_bytes(chunk)), out->rest) == wire_load32(span_end(out->rest));
}
