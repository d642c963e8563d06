/*
 * Writes and reads a list of ids into a dictionary whose entries are numbered in the order of their first use. The
 * functions keep no state.
 */
#pragma once

#include "storage/block/codec/streams.h"

/* Writes the list, and overwrites `ids` on the way. */
void dictionary_ids_put(struct streams *streams, uint64_t *ids, size_t count, size_t entries, number_list *scratch);
/* Estimates how many bits dictionary_ids_put would write, and overwrites `ids` on the way. */
size_t dictionary_ids_cost(uint64_t *ids, size_t count, size_t entries, number_list *scratch);
/* Every id that comes out is below `entries`, which is not 0. */
void dictionary_ids_get(struct stream_reader *reader, uint64_t *ids, size_t count, size_t entries);
