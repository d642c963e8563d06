/*
 * A connection to SQLite, with the helpers through which index_read.c and index_write.c run their statements. The
 * helpers turn SQLite's results into errnos and remember damage. A connection belongs to one thread.
 */
#pragma once

#include <sqlite3.h>
#include <sys/types.h>

#include "storage/index/index.h"

#define INDEX_VERSION 1

struct index {
    sqlite3 *db;
    char *path;
    ino_t inode;
    bool is_damaged;
    bool has_changes;
};

/* Returns NULL on failure, with a negative errno in `*status`. */
struct index *index_connect(const struct data_dir *dir, int flags, int *status);
/* Turns SQLite's result into 0 or a negative errno, and notes damage. */
int index_result(struct index *index, int result);
/* A statement that could not be prepared is NULL, which SQLite's functions take as a failure. */
sqlite3_stmt *index_prepare(struct index *index, const char *sql);
/* Steps the statement. Returns false at its end or on failure. */
bool index_next_row(struct index *index, sqlite3_stmt *statement);
/* Runs a statement, and returns the first column of its first row, or -1. */
int64_t index_number(struct index *index, const char *sql);
void index_bind_bytes(sqlite3_stmt *statement, int position, struct span bytes);

/* SQLite does not checksum its pages, so what a query relies on carries a checksum of its own. */
void index_seal_entry(struct buffer *entry, const struct chunk_id *chunk);
bool index_open_entry(sqlite3_stmt *statement, int column, const struct chunk_id *chunk, struct wire_reader *out);

static inline void index_finalize(sqlite3_stmt **statement) {
    sqlite3_finalize(*statement);
}

#define SCOPED_STATEMENT SCOPED(index_finalize)
