/*
 * index.sqlite: the sealed chunks, their blocks, and the values of indexed fields. It is a projection of the chunks
 * and only ever saves work, so a reader treats any failure as "not indexed" and the writer starts it afresh.
 * One thread at a time may use a handle.
 */
#pragma once

#include "storage/chunk/data_dir.h"
#include "storage/index/catalog.h"

#define INDEX_NAME "index.sqlite"

/* NULL if there is no usable index. */
struct index *index_open_to_read(const struct data_dir *dir);
/* Whether there is an index file that SQLite takes for damaged. */
bool index_is_garbage(const struct data_dir *dir);
void index_close(struct index *index);

/* Appends a store's chunks. */
void index_list_chunks(struct index *index, const char *store, catalog_entry_list *out);
/* Replaces `out` with a chunk's blocks. False unless all of them are there. */
bool index_list_blocks(struct index *index, const struct catalog_entry *chunk, frame_list *out);

/*
 * Each clears the byte, in `possible`, of every block of the chunk that cannot have `field` with that folded value,
 * or with a number from `low` to `high`.
 */
void index_rule_out_value(struct index *index, const struct catalog_entry *chunk, struct span field, struct span value,
                          uint8_t *possible, size_t blocks);
void index_rule_out_range(struct index *index, const struct catalog_entry *chunk, struct span field, double low,
                          double high, uint8_t *possible, size_t blocks);

/* Replaces an index that is damaged or of another version, and sets `*was_replaced`. */
int index_open_to_write(const struct data_dir *dir, struct index **out, bool *was_replaced, struct error *error);
void index_delete(const struct data_dir *dir);
/* False once SQLite has reported damage, or the file has been removed or replaced. */
bool index_is_sound(struct index *index);
/* Reads the whole index and returns whether it is free of damage. */
bool index_check(struct index *index);

/* Sets the entry's `index_row`. */
int index_add_chunk(struct index *index, const char *store, struct volume *volume, struct catalog_entry *chunk,
                    size_t *damaged);
int index_remove_chunk(struct index *index, const struct catalog_entry *chunk);
/* Empties the write-ahead log, if no reader is in the way. */
void index_settle(struct index *index);
