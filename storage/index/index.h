/*
 * index.sqlite lists the sealed chunks, their blocks, and the values of indexed fields. All of it is derived from the
 * chunks and only ever saves work. So a reader treats any failure as "not indexed", and a damaged index is made anew.
 *
 * Only the maintenance thread writes to the index. Any thread or process may open a handle of its own to read.
 */
#pragma once

#include "storage/chunk/data_dir.h"
#include "storage/index/catalog.h"

#define INDEX_NAME "index.sqlite"

/* Returns NULL if there is no usable index. */
struct index *index_open_to_read(const struct data_dir *dir);
/* Whether there is an index file that SQLite takes for damaged. */
bool index_is_garbage(const struct data_dir *dir);
void index_close(struct index *index);

/* Appends a store's chunks. */
void index_list_chunks(struct index *index, const char *store, catalog_entry_list *out);
/* Replaces `out` with a chunk's blocks. Returns false unless the index has all of them. */
bool index_list_blocks(struct index *index, const struct catalog_entry *chunk, frame_list *out);

/*
 * `possible` has a byte for each block of the chunk. This clears the bytes of the blocks in which `field` cannot have
 * this folded value.
 */
void index_rule_out_value(struct index *index, const struct catalog_entry *chunk, struct span field, struct span value,
                          uint8_t *possible, size_t blocks);
/* This clears the bytes of the blocks in which `field` cannot be a number from `low` to `high`. */
void index_rule_out_range(struct index *index, const struct catalog_entry *chunk, struct span field, double low,
                          double high, uint8_t *possible, size_t blocks);

/* Replaces an index that is damaged or of another version, and sets `*was_replaced`. */
int index_open_to_write(const struct data_dir *dir, struct index **out, bool *was_replaced, struct error *error);
void index_delete(const struct data_dir *dir);
/* Returns false once SQLite has reported damage, or the file has been removed or replaced. */
bool index_is_sound(struct index *index);
/* Reads the whole index and returns whether it is free of damage. */
bool index_check(struct index *index);

/*
 * Indexes a sealed chunk and sets the entry's `index_row`. A chunk with damaged blocks is left out, and `damaged`
 * counts those blocks.
 */
int index_add_chunk(struct index *index, const char *store, struct volume *volume, struct catalog_entry *chunk,
                    size_t *damaged);
int index_remove_chunk(struct index *index, const struct catalog_entry *chunk);
/* Empties the write-ahead log, if no reader is in the way. */
void index_settle(struct index *index);
