/*
 * A first use is written as 0. Others are written by rank, which suits values that stay popular, or by recency, which
 * suits values that come in bursts.
 */
#include "storage/block/codec/dictionary_ids.h"

#define SAMPLE_SIZE 256

enum id_style { BY_RANK, BY_RECENCY };

/* Turns `ids` into ranks, and fills `recencies`. */
static void recode(uint64_t *ids, size_t count, uint64_t *recencies) {
    uint64_t known = 0, previous = UINT64_MAX;
    for (size_t i = 0; i < count; i++) {
        uint64_t id = ids[i], is_known = id != known;
        ids[i] = (id + 1) * is_known;
        recencies[i] = (id == previous ? 1 : known - id + 1) * is_known;
        known += !is_known;
        previous = id;
    }
}

static bool are_implied(size_t count, size_t entries) {
    return entries == 1 || entries == count;
}

void dictionary_ids_put(struct streams *streams, uint64_t *ids, size_t count, size_t entries, number_list *scratch) {
    if (are_implied(count, entries))
        return;
    VECTOR_RESERVE(scratch, count);
    recode(ids, count, scratch->items);
    size_t sample = MIN(count, SAMPLE_SIZE), start = (count - sample) * 3 / 4;
    bool by_recency = streams_cost(scratch->items + start, sample) < streams_cost(ids + start, sample);
    streams_put(streams, by_recency ? BY_RECENCY : BY_RANK);
    streams_put_list(streams, by_recency ? scratch->items : ids, count);
}

size_t dictionary_ids_cost(uint64_t *ids, size_t count, size_t entries, number_list *scratch) {
    if (are_implied(count, entries))
        return 0;
    VECTOR_RESERVE(scratch, count);
    recode(ids, count, scratch->items);
    size_t by_recency = streams_cost(scratch->items, count), by_rank = streams_cost(ids, count);
    return MIN(by_recency, by_rank);
}

void dictionary_ids_get(struct stream_reader *reader, uint64_t *ids, size_t count, size_t entries) {
    if (are_implied(count, entries)) {
        for (size_t i = 0; i < count; i++)
            ids[i] = entries == 1 ? 0 : i;
        return;
    }
    bool by_recency = streams_get(reader) == BY_RECENCY;
    streams_get_list(reader, ids, count);
    uint64_t known = 0, previous = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t code = ids[i], old = by_recency ? (code == 1 ? previous : known + 1 - code) : code - 1;
        ids[i] = previous = code ? old : known;
        known += !code;
        largest = MAX(largest, previous);
    }
    if (largest >= entries) {
        memset(ids, 0, count * sizeof *ids);
        reader->failed = true;
    }
}
