/* A list of numbers into a dictionary whose entries are numbered in the order of their first use. */
#pragma once

#include "storage/block/codec/streams.h"

/* Overwrites `ids`. */
void dictionary_ids_put(struct streams *streams, uint64_t *ids, size_t count, size_t entries, number_list *scratch);
/* Roughly how many bits that would take. Overwrites `ids`. */
size_t dictionary_ids_cost(uint64_t *ids, size_t count, size_t entries, number_list *scratch);
/* Every id that comes out is below `entries`, which is not 0. */
void dictionary_ids_get(struct stream_reader *reader, uint64_t *ids, size_t count, size_t entries);
